use crate::bench::*;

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
                .restore_text(new.id, &text.replace("site = 1", "site = 2"))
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

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(485), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_file_cut_anywhere_is_refused(length in 0..SAMPLE.trim_end().len()) {
        prop_assert!(Site::from_file(&SAMPLE.as_bytes()[..length], &CATALOG).is_err());
    }
}
