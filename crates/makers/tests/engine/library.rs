use crate::bench::*;
use busbench_devices::{Cell, Raw, Role, Value, Values};
use busbench_master::{Code, ModuleView, Naming, Relocation, ScanOptions};
use busbench_protocol::modbus::{Request, Table};
use busbench_protocol::{Answer, Parsed, Protocol, Query, Station};
use busbench_text::Text;

fn usual() -> Station {
    at(Protocol::Modbus, 5, 9600)
}

async fn met(bench: &Bench, model: &str) -> (u32, ModuleView) {
    let sim = bench.fit(model, usual()).id;
    (sim, bench.add(usual()).await.unwrap())
}

async fn confirmed(bench: &Bench, model: &str) -> Unit {
    let (sim, found) = met(bench, model).await;
    let id = bench.assign(found.id, Some(model)).await.unwrap().id;
    bench.confirm_model(id).await.unwrap();
    bench.set_control(true).await.unwrap();
    Unit { id, sim }
}

/// What `model` makes of a unit's `answer` to a read from `start`.
fn decoded(model: &str, table: Table, start: u16, answer: &str, known: &Values) -> Values {
    let bytes: Vec<u8> = answer
        .split(' ')
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect();
    let count = u16::from(bytes[2] / 2);
    let query = Query::Modbus {
        address: bytes[0],
        request: Request::Read {
            table,
            start,
            count,
        },
    };
    let Parsed::Complete(Answer::Words(words), _) = query.parse_answer(&bytes, bytes[0]) else {
        panic!("{answer} is whole");
    };
    let (cell, raw) = (
        Cell::Registers {
            table,
            start,
            count,
        },
        Raw::Words(words),
    );
    let value = |param: &busbench_devices::Param| {
        let part = cell.part(&raw, &param.place(Protocol::Modbus)?.cell)?;
        Some((
            param.key.clone(),
            param.decode(Protocol::Modbus, &part, known).unwrap(),
        ))
    };
    CATALOG
        .get(model)
        .unwrap()
        .params()
        .iter()
        .filter_map(value)
        .collect()
}

#[test]
fn real_answers_from_owners_and_makers_read_true() {
    let none = Values::default();
    let answer = "01 04 14 09 7C 33 9B 00 00 74 FA 00 00 1F 22 00 00 01 F4 00 5D 00 00 58 8A";
    let pzem = decoded("PZEM-016", Table::Input, 0, answer, &none);
    let wanted = [
        ("voltage", 242.8),
        ("current", 13.211),
        ("power", 2994.6),
        ("energy", 7970.0),
        ("frequency", 50.0),
        ("power_factor", 0.93),
    ];
    for (key, number) in wanted {
        assert_eq!(pzem.get(key).number(), Some(number), "{key}");
    }
    let name = decoded(
        "WB-MAO4",
        Table::Holding,
        200,
        "0B 03 0C 00 57 00 42 00 4D 00 41 00 4F 00 34 BB AA",
        &none,
    );
    assert_eq!(name.get("name").text(), Some("WBMAO4"));

    let adam = CATALOG
        .get("ADAM-4017+")
        .unwrap()
        .param("ch0.input")
        .unwrap();
    let level = adam.decode(
        Protocol::Modbus,
        &Raw::Words(vec![34_341]),
        &Values::one("ch0.range", "-10..10 V"),
    );
    assert_near(level.unwrap().number(), 0.480, 0.0005);
}

#[test]
fn a_simulated_meter_answers_as_a_real_one_was_heard_to() {
    bench(async |bench| {
        bench.fit("SDM120", modbus(2));
        let answer = bench
            .world
            .bus
            .answer(&[0x02, 0x04, 0x00, 0x4C, 0x00, 0x02, 0xB0, 0x2F]);
        assert_eq!(
            answer.unwrap(),
            [0x02, 0x04, 0x04, 0x00, 0x00, 0x00, 0x00, 0xC8, 0x84]
        );
    });
}

#[test]
fn each_model_is_recognised_or_offered_and_gives_all_its_values() {
    for description in CATALOG.library() {
        let model = description.model.as_str();
        assert!(
            !description.sources.is_empty()
                && description
                    .assumed
                    .contains(&Text::computed("assumed.not-tried".into()))
        );
        bench(async |bench| {
            let (_, mut found) = met(bench, model).await;
            if description.evidence.is_empty() {
                let offered = found.introduction.unwrap().looks_like;
                assert!(
                    found.model.is_none()
                        && offered.contains(&description.model)
                        && offered.len() <= 2,
                    "{model}: {offered:?}"
                );
                found = bench.assign(found.id, Some(model)).await.unwrap();
                assert_eq!(found.naming, Naming::Chosen);
            }
            assert_eq!(found.model.as_deref(), Some(model));
            bench.refresh(found.id).await.unwrap();
            let (_, values) = bench.values(found.id, None).unwrap();
            for param in description
                .params()
                .iter()
                .filter(|param| param.role != Role::Internal)
            {
                assert_ne!(
                    *values.get(&param.key),
                    Value::None,
                    "{model} {}",
                    param.key
                );
            }
            assert_eq!(bench.sent_writes(), [""; 0]);
        });
    }
}

#[test]
fn outputs_go_out_as_their_makers_show() {
    for model in ["Waveshare Analog Output 8CH (B)", "WB-MAO4"] {
        bench(async |bench| {
            let unit = confirmed(bench, model).await;
            bench.set(unit, "ch1.output", 1.0).await.unwrap();
            assert_fails(
                bench.set(unit, "ch1.output", 10.1).await,
                Code::Invalid,
                "value.outside",
            );
            assert!(
                bench.sent_writes().len() == 1
                    && bench.sent_writes()[0].starts_with("05 06 00 00 03 E8")
            );
        });
    }
}

#[test]
fn the_movable_ones_are_re_addressed_from_their_data() {
    for (model, baud) in [
        ("SDM120", 2400),
        ("SDM630", 38_400),
        ("PZEM-016", 9600),
        ("WB-MAO4", 115_200),
        ("Waveshare Analog Input 8CH", 57_600),
    ] {
        bench(async |bench| {
            let unit = confirmed(bench, model).await;
            let target = at(Protocol::Modbus, 33, baud);
            assert_eq!(
                bench.relocate(unit.id, target).await,
                Ok(Relocation::Done),
                "{model}"
            );
            assert_eq!(bench.sim(unit).station(), target);
        });
    }
}

#[test]
fn a_scan_names_a_library_device_and_asks_our_own_nothing_about_it() {
    bench(async |bench| {
        bench.fit("ADAM-4117", usual());
        bench.fit("PRE-4AO", at(Protocol::Modbus, 6, 9600));
        let options = ScanOptions {
            bauds: vec![9600],
            addresses: Some((5, 6)),
            ..ScanOptions::default()
        };
        for _ in 0..2 {
            let found = bench.scan(options.clone()).await.unwrap();
            assert_eq!(
                found
                    .iter()
                    .map(|module| module.model.as_deref())
                    .collect::<Vec<_>>(),
                [Some("ADAM-4117"), Some("PRE-4AO")]
            );
        }
        assert!(
            !bench
                .traffic(Default::default(), None, usize::MAX)
                .iter()
                .any(|row| row.bytes.starts_with(&[6, 3, 0, 210]))
        );
    });
}

#[test]
fn a_users_description_of_the_same_name_goes_before_the_librarys() {
    bench(async |bench| {
        let own = "busbench_description = 1\nmodel = \"sdm120\"\n[end]";
        bench.engine.add_description(own.as_bytes()).await.unwrap();
        assert!(
            bench
                .engine
                .catalog()
                .get("SDM120")
                .unwrap()
                .params()
                .is_empty()
        );
    });
}

#[test]
fn a_name_is_read_wherever_makers_keep_one() {
    let cases = [
        (
            "include = \"names/sunspec-50000\"\nparam.name.default = \"SE5000\"",
            usual(),
            "SE5000",
        ),
        (
            "include = \"names/adam\"\nparam.type_code.default = \"0x4055\"",
            usual(),
            "0x4055",
        ),
        (
            "include = \"names/icp-das\"\nparam.type_code.default = \"0x7017\"",
            usual(),
            "0x7017",
        ),
        (
            "include = \"names/wiren-board\"\nparam.name.default = \"WBMR6\"",
            usual(),
            "WBMR6",
        ),
        (
            "include = \"names/dcon\"\nparam.name.default = \"4017P\"",
            at(Protocol::Dcon, 5, 9600),
            "4017P",
        ),
    ];
    for (source, station, name) in cases {
        bench(async |bench| {
            let description = CATALOG
                .parse(&format!("busbench_description = 1\n{source}\n[end]"))
                .unwrap();
            bench.world.bus.add(&description.into(), station);
            let title = english(&bench.add(station).await.unwrap().title);
            assert!(title.contains(name), "{title}\n{}", bench.transcript());
        });
    }
}
