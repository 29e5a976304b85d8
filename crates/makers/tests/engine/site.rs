use crate::bench::*;

use busbench_devices::Values;
use busbench_master::{Code, Finding, Label, Labels, Site};
use busbench_protocol::Protocol;
use busbench_sim::Fault;
use futures_util::future::join;
use proptest::prelude::*;

const SAMPLE: &str = include_str!("../../../../samples/site-v1.toml");

fn parse(text: &str) -> Result<Site, String> {
    Site::from_file(text.as_bytes(), &CATALOG).map_err(|cause| english(&cause))
}

async fn backup_text(bench: &Bench, unit: Unit) -> String {
    bench
        .backup(&[unit.id])
        .await
        .unwrap()
        .to_text(&bench.engine.catalog())
}

#[test]
fn the_whole_demo_bus_round_trips_and_matches_itself() {
    bench(async |bench| {
        busbench_makers::demo::add_modules(&bench.world.bus, &bench.engine.catalog());
        let mut ids = Vec::new();
        for (_, _, station) in bench.world.bus.panel(None).modules {
            ids.push(bench.add(station).await.unwrap().id);
        }
        let label = Label {
            name: "Котёл \"2\"".into(),
            note: "two\nlines".into(),
        };
        bench
            .set_labels(
                ids[0],
                Labels {
                    module: label.clone(),
                    channels: [(1, label)].into_iter().collect(),
                },
            )
            .await
            .unwrap();
        let site = bench.backup(&ids).await.unwrap();
        assert_eq!(
            parse(&site.to_text(&bench.engine.catalog())).as_ref(),
            Ok(&site)
        );
        let comparison = bench.compare(&site).await.unwrap();
        assert_eq!(
            comparison.findings,
            ids.iter()
                .map(|&id| Finding::Present(id, vec![]))
                .collect::<Vec<_>>()
        );
    });
}

#[test]
fn a_restore_clones_settings_but_not_outputs_addresses_or_calibration() {
    bench(async |bench| {
        let old = bench
            .attach_with("RIO-AO6", modbus(1), |module| {
                module
                    .preset("watchdog.mode", "auto-return")
                    .preset("ch3.direction", "reverse")
                    .preset("ch5.safe_value", 9.328);
                module
                    .preset("ch1.output", 20.0)
                    .preset("ch1.code_low", 11_000.0);
            })
            .await;
        let (new, other) = (
            bench.attach("RIO-AO6", modbus(2)).await,
            bench.attach("PRE-4AO", modbus(3)).await,
        );
        let text = backup_text(bench, old).await;
        assert_fails(
            bench.restore_text(other.id, &text).await,
            Code::Invalid,
            "site.other-model",
        );
        assert_fails(
            bench
                .restore_text(new.id, text.strip_suffix("[end]\n").unwrap())
                .await,
            Code::Invalid,
            "file.no-end",
        );
        assert_fails(
            bench
                .restore_text(new.id, &text.replace("site = 1", "site = 3"))
                .await,
            Code::Invalid,
            "file.newer",
        );
        assert_fails(
            bench
                .restore_text(new.id, &text.replace("9.328 mA", "29 mA"))
                .await,
            Code::Invalid,
            "value.outside",
        );
        assert_eq!(bench.sent_writes(), [""; 0]);
        bench.restore_text(new.id, &text).await.unwrap();
        assert_eq!(
            bench.written_keys(new),
            [
                "unlocked",
                "ch3.direction",
                "ch5.safe_value",
                "watchdog.mode",
                "save",
                "unlocked"
            ]
        );
        bench.restore_text(new.id, &text).await.unwrap();
        assert_eq!(bench.written_keys(new), ["unlocked", "save", "unlocked"]);
    });
}

#[test]
fn an_interrupted_restore_is_finished_by_running_it_again() {
    bench(async |bench| {
        let old = bench
            .attach_with("WAD-AO-BUS", modbus(1), |module| {
                for channel in 1..=4 {
                    module
                        .preset(&format!("ch{channel}.range"), "4..20 mA")
                        .preset(&format!("ch{channel}.safe_enabled"), true);
                }
                module
                    .preset("ch1.safe_value", 6.0)
                    .preset("watchdog.timeout", 30.0)
                    .preset("dword_order", "1032");
            })
            .await;
        let new = bench
            .attach_with("WAD-AO-BUS", at(Protocol::ObjectNet, 2, 9600), |module| {
                module.preset("ch2.safe_value", 5.0);
            })
            .await;
        let text = backup_text(bench, old).await;
        let unplug = async {
            while bench.held(new, "ch2.range") != "4..20 mA".into() {
                bench.wait(0.005).await;
            }
            bench.world.bus.set_fault(Fault::Unplugged, true);
        };
        assert!(
            join(bench.restore_text(new.id, &text), unplug)
                .await
                .0
                .unwrap_err()
                .text
                .mentions("site.interrupted")
        );
        assert_eq!(bench.held(new, "watchdog.timeout"), 0.0.into());
        bench.world.bus.set_fault(Fault::Unplugged, false);
        bench.wait(1.0).await;
        bench.set_control(true).await.unwrap();
        assert!(
            bench
                .restore_text(new.id, &text)
                .await
                .unwrap()
                .skipped
                .contains(&"dword_order".into())
        );
        assert_eq!(
            ["ch4.range", "ch2.safe_value", "watchdog.timeout"].map(|key| bench
                .sim(new)
                .flash()
                .get(key)
                .clone()),
            ["4..20 mA".into(), 0.0.into(), 30.0.into()]
        );
    });
}

#[test]
fn a_comparison_tells_missing_extra_and_differing() {
    bench(async |bench| {
        let site = parse(SAMPLE).unwrap();
        let catalog = bench.engine.catalog().clone();
        let fit = |index: usize| {
            let saved = &site.modules[index];
            bench.world.bus.add_configured(
                catalog.get(saved.model.as_ref().unwrap()).unwrap(),
                saved.station,
                &saved.settings,
            );
        };
        fit(0);
        bench
            .world
            .bus
            .module(1)
            .unwrap()
            .preset("ch0.safe_value", 1.0);
        bench.fit("PRE-8AI", site.modules[1].station);
        let extra = bench.attach("PRE-8TI", modbus(99)).await;
        let comparison = bench.compare(&site).await.unwrap();
        let [
            Finding::Present(_, differences),
            Finding::OtherModel(_),
            Finding::Missing,
        ] = &comparison.findings[..]
        else {
            panic!("{comparison:?}")
        };
        let shown: Vec<_> = differences
            .iter()
            .map(|own| [&own.label, &own.live, &own.file].map(english))
            .collect();
        assert_eq!(
            (shown, comparison.extra),
            (
                vec![["Channel 0: Safe value", "1 V", "2.5 V"].map(String::from)],
                vec![extra.id]
            )
        );
    });
}

#[test]
fn a_snapshot_precedes_each_apply_and_leads_back() {
    bench(async |bench| {
        let unit = bench.attach("PRE-8AI", modbus(1)).await;
        let changes = values([("rate", "250 Hz".into())]);
        bench.world.store.is_full.set(true);
        assert_fails(
            bench.apply(unit.id, &changes, true).await,
            Code::Storage,
            "storage.failed",
        );
        assert_eq!(bench.sent_writes(), [""; 0]);
        bench.world.store.is_full.set(false);
        bench.apply(unit.id, &changes, true).await.unwrap();
        let snapshot = bench
            .engine
            .snapshot(&bench.engine.library().snapshots[0].0)
            .unwrap();
        bench.restore_text(unit.id, &snapshot.text).await.unwrap();
        assert_eq!(
            (
                bench.held(unit, "rate"),
                bench.engine.library().snapshots.len()
            ),
            ("50 Hz".into(), 2)
        );
    });
}

#[test]
fn a_site_file_reads_the_same_as_people_save_it() {
    let clean = parse(SAMPLE).unwrap();
    let shout = |line: &str| {
        let is_users_text = line.starts_with("name") || line.starts_with("note");
        if is_users_text {
            line.to_string()
        } else {
            line.to_uppercase()
        }
    };
    let shouted = SAMPLE.lines().map(shout).collect::<Vec<_>>().join("\n");
    let spaced = SAMPLE.replace(" = \"", "  =  \" ").replace('\n', " \t\r\n");
    for text in [
        format!("\u{FEFF}{SAMPLE}"),
        spaced,
        SAMPLE.replace("2.5 V", "2,5 V"),
    ] {
        assert_eq!(parse(&text).as_ref(), Ok(&clean));
    }
    assert_eq!(parse(&shouted).unwrap().modules[0], clean.modules[0]);
    assert_eq!(
        parse(&SAMPLE.replace("ch0.range", "ch9.range")),
        Err("Line 19: PRE-4AO has no parameter “ch9.range”.".into())
    );
}

#[test]
fn a_site_of_255_modules_is_read_whole() {
    let mut site = parse(SAMPLE).unwrap();
    site.modules = (1..=255)
        .map(|address| busbench_master::SiteModule {
            station: modbus(address),
            ..site.modules[1].clone()
        })
        .collect();
    assert_eq!(parse(&site.to_text(&CATALOG)), Ok(site));
}

/// Loads the description of a model "M" with these parameters, or replaces it.
async fn describe(bench: &Bench, params: &str) {
    let source = format!(
        "busbench_description = 1\nmodel = 'M'\n[identify]\ncode = 77\n[param]\n\
         code = {{ role = 'info', modbus = 0, default = 77 }}\n{params}\n[end]"
    );
    bench
        .engine
        .add_description(source.as_bytes())
        .await
        .unwrap();
    bench.follow_catalog();
}

/// A unit that holds what `real` gives as defaults, and that Busbench knows as `described`.
async fn unit_of(bench: &Bench, real: &str, described: &str) -> Unit {
    describe(bench, real).await;
    let unit = bench.attach("M", modbus(1)).await;
    describe(bench, described).await;
    unit
}

fn limit(keys: &str) -> String {
    format!("limit = {{ role = 'setting', {keys} }}")
}

#[test]
fn a_restore_puts_back_a_setting_that_its_own_write_has_reset() {
    bench(async |bench| {
        let params = limit("modbus = 301, default = 250")
            + "\nsensor = { role = 'setting', modbus = 300, default = 1 }";
        let unit = unit_of(bench, &params, &params).await;
        let text = backup_text(bench, unit).await;
        bench.sim(unit).preset("sensor", 5.0);
        let new_sensor_resets_limit = async {
            while bench.held(unit, "sensor") != 1.0.into() {
                bench.wait(0.001).await;
            }
            bench.sim(unit).preset("limit", 1300.0);
        };
        let both = join(bench.restore_text(unit.id, &text), new_sensor_resets_limit);
        let (restored, ()) = bench.within(30.0, both).await;
        assert_eq!(restored.unwrap().written, ["sensor", "limit"]);
        assert_eq!(bench.held(unit, "limit"), 250.0.into());
    });
}

#[test]
fn a_backup_names_what_it_does_not_cover_and_a_restore_repeats_it() {
    let real: String = [0, 2, 7, 9, 0xFF, 0x7FFF, 0x4120, 1, 1, 5]
        .iter()
        .zip(300..)
        .map(|(raw, at)| {
            format!("r{at} = {{ role = 'setting', modbus = {at}, default = {raw} }}\n")
        })
        .collect();
    let described = "
        outside = { role = 'setting', min = 1, max = 100, modbus = 300 }
        unlisted = { role = 'setting', choices = { 0 = 'a', 1 = 'b' }, modbus = 301 }
        plain = { role = 'setting', modbus = 302 }
        other = { role = 'setting', choices = { 0 = 'a', 1 = 'b' }, otherwise = 'b', modbus = 303 }
        wide_flag = { role = 'setting', kind = 'flag', modbus = 304 }
        marked = { role = 'setting', not_available = 0x7FFF, modbus = 305 }
        padded = { role = 'setting', kind = 'text', modbus = 306 }
        flag = { role = 'setting', kind = 'flag', modbus = 307 }
        secret = { role = 'setting', access = 'write', modbus = 308 }
        locked = { role = 'setting', access = 'read', modbus = 309 }
        lacking = { role = 'setting', modbus = 400 }";
    bench(async |bench| {
        let unit = unit_of(bench, &real, described).await;
        let site = bench.backup(&[unit.id]).await.unwrap();
        let text = site.to_text(&bench.engine.catalog());
        assert_eq!(
            Site::from_file(text.as_bytes(), &bench.engine.catalog()).as_ref(),
            Ok(&site)
        );
        let saved = &site.modules[0];
        assert_eq!(
            saved.settings,
            values([("plain", 7.0.into()), ("flag", true.into())])
        );
        assert_eq!(saved.unread, ["marked", "secret", "lacking"]);
        bench.sim(unit).preset("r302", 9.0);
        let restored = bench.restore_text(unit.id, &text).await.unwrap();
        assert_eq!(restored.written, ["plain"]);
        assert_eq!(
            restored.skipped,
            [
                "lacking",
                "locked",
                "marked",
                "other",
                "outside",
                "padded",
                "secret",
                "unlisted",
                "wide_flag"
            ]
        );
    });
}

#[test]
fn a_backup_is_refused_once_its_values_would_be_encoded_otherwise() {
    let plain = "modbus = 300";
    let edits = [
        (plain, "modbus = 300, scale = 0.1"),
        (plain, "modbus = 300, offset = 1"),
        (plain, "modbus = 300, type = 'bcd16'"),
        (plain, "modbus = 300, bits = [1, 15]"),
        (plain, "modbus = 300, divisor_from = 'code'"),
        (plain, "modbus = 301"),
        (plain, "modbus = { register = 300, written_at = 301 }"),
        ("modbus = 300, unit = 'V'", "modbus = 300, unit = 'mV'"),
        (
            "modbus = 300, type = 'u32'",
            "modbus = 300, type = 'u32', order = '1032'",
        ),
        (
            "modbus = 300, choices = { 250 = 'a', 1 = 'b' }",
            "modbus = 300, choices = { 250 = 'b', 1 = 'a' }",
        ),
    ];
    let real = limit("modbus = 300, default = 250")
        + "\nnext = { role = 'setting', modbus = 301, default = 0 }";
    for (before, after) in edits {
        bench(async |bench| {
            let unit = unit_of(bench, &real, &limit(before)).await;
            let site = bench.backup(&[unit.id]).await.unwrap();
            let early = site.to_text(&bench.engine.catalog());
            describe(bench, &limit(after)).await;
            let late = site.to_text(&bench.engine.catalog());
            bench.sim(unit).preset("limit", 1.0);
            for result in [
                bench.restore(unit.id, &site.modules[0], true).await,
                bench.restore_text(unit.id, &early).await,
                bench.restore_text(unit.id, &late).await,
            ] {
                assert_fails(result, Code::Invalid, "site.description-changed");
            }
            assert_eq!(bench.sent_writes(), [""; 0], "{after}");

            describe(bench, &limit(before)).await;
            bench.restore_text(unit.id, &late).await.unwrap();
            assert_eq!(bench.held(unit, "limit"), 250.0.into(), "{after}");
        });
    }
}

#[test]
fn a_backup_outlives_edits_that_keep_its_meaning_and_can_be_edited_itself() {
    bench(async |bench| {
        let choices = limit("modbus = 300, choices = { 0 = 'a', 1 = 'b' }");
        let unit = unit_of(bench, &limit("modbus = 300, default = 1"), &choices).await;
        let text = backup_text(bench, unit).await;
        // Users' files hold this mark, so it must come out the same in every release.
        assert!(text.contains("limit = \"7b011943\""), "{text}");
        describe(
            bench,
            &limit("modbus = 300, label = 'L', choices = { 0 = 'a', 1 = ['B', 'b'], 2 = 'c' }"),
        )
        .await;
        for (name, raw) in [("\"c\"", 2.0), ("\"b\"", 1.0)] {
            bench
                .restore_text(unit.id, &text.replace("\"b\"", name))
                .await
                .unwrap();
            assert_eq!(bench.held(unit, "limit"), raw.into());
        }
    });
}

#[test]
fn a_backup_is_refused_under_another_stated_word_order() {
    bench(async |bench| {
        let described = limit("modbus = 300, type = 'u32', order_from = 'order'")
            + "\norder = { role = 'info', access = 'stated', choices = { 0 = '3210', 1 = '1032' } }";
        let real = limit("modbus = 300, type = 'u32', default = 250");
        let unit = unit_of(bench, &real, &described).await;
        bench.set(unit, "order", "1032").await.unwrap();
        let text = backup_text(bench, unit).await;
        bench.restore_text(unit.id, &text).await.unwrap();
        bench.set(unit, "order", "3210").await.unwrap();
        assert_fails(
            bench.restore_text(unit.id, &text).await,
            Code::Invalid,
            "site.restated",
        );
        assert_eq!(bench.held(unit, "limit"), 250.0.into());
    });
}

#[test]
fn a_key_that_is_no_setting_any_more_is_skipped() {
    let as_output = "limit = { role = 'output', min = 0, max = 500, modbus = 300 }";
    for after in ["", as_output, &limit("modbus = 300, access = 'write'")] {
        bench(async |bench| {
            let real = limit("modbus = 300, default = 250");
            let unit = unit_of(bench, &real, &real).await;
            let site = bench.backup(&[unit.id]).await.unwrap();
            describe(bench, after).await;
            bench.sim(unit).preset("limit", 1.0);
            let text = site.to_text(&bench.engine.catalog());
            for result in [
                bench.restore(unit.id, &site.modules[0], true).await,
                bench.restore_text(unit.id, &text).await,
            ] {
                assert_eq!(result.unwrap().skipped, ["limit"], "{after}");
            }
            assert_eq!(bench.sent_writes(), [""; 0]);
        });
    }
}

#[test]
fn a_setting_that_cannot_be_read_is_not_taken_for_equal() {
    bench(async |bench| {
        let unit = unit_of(bench, "", &limit("modbus = 300")).await;
        let mut saved = bench.backup(&[unit.id]).await.unwrap().modules.remove(0);
        saved.settings = Values::one("limit", 5.0);
        let differences = bench.preview(unit.id, &saved).await.unwrap();
        assert!(matches!(&differences[..], [only] if only.key == "limit" && only.is_unread));
    });
}

#[test]
fn a_file_names_the_modules_that_it_does_not_cover() {
    let mut site = parse(SAMPLE).unwrap();
    let mut absent = site.modules.remove(1);
    absent.settings = Values::default();
    absent.reference = Values::default();
    site.absent.push(absent);
    assert_eq!(parse(&site.to_text(&CATALOG)), Ok(site));
}

#[test]
fn snapshots_follow_a_module_without_a_serial_number() {
    bench(async |bench| {
        let changes = values([("rate", "250 Hz".into())]);
        let moved = bench.attach("PRE-8AI", modbus(1)).await;
        let other = bench.attach("PRE-8AI", modbus(2)).await;
        for unit in [moved, other] {
            bench.apply(unit.id, &changes, true).await.unwrap();
        }
        bench.relocate(moved.id, modbus(9)).await.unwrap();
        let snapshots = bench.engine.library().snapshots;
        let addresses = snapshots.iter().map(|(_, own)| own.station.address);
        assert_eq!(addresses.collect::<Vec<_>>(), [2, 9]);
    });
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(485), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_file_cut_anywhere_is_refused(length in 0..SAMPLE.trim_end().len()) {
        prop_assert!(Site::from_file(&SAMPLE.as_bytes()[..length], &CATALOG).is_err());
    }
}
