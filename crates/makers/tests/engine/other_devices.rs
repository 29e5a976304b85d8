use crate::bench::*;
use busbench_lists::{Answers, Book, Draft, Import, Numbering};
use busbench_master::{Code, RawReply, RawRequest, ScanOptions};
use busbench_protocol::modbus::{Request, Table};
use busbench_protocol::{Answer, ByteOrder, Protocol, Query};
use busbench_sim::Signal;

const DESCRIPTION: &[u8] = include_bytes!("../../../../samples/description-v1.toml");
const REGISTERS: &[u8] = include_bytes!("../../../../samples/registers.csv");

#[test]
fn one_file_gives_a_device_recognition_forms_and_backup() {
    let world = World::new(1);
    world.visit(async |bench| bench.engine.add_description(DESCRIPTION).await.unwrap());
    world.visit(async |bench| {
        let sim = bench
            .fit("Fan drive FD-1", at(Protocol::Modbus, 30, 9600))
            .connect("current", Signal::Fixed(3.25))
            .id;
        let found = bench
            .scan(ScanOptions {
                bauds: vec![9600],
                addresses: Some((25, 35)),
                patient: true,
                ..ScanOptions::default()
            })
            .await
            .unwrap();
        assert_eq!(
            found
                .iter()
                .map(|module| module.model.as_deref())
                .collect::<Vec<_>>(),
            [Some("Fan drive FD-1")]
        );
        let unit = Unit {
            id: found[0].id,
            sim,
        };
        bench.set_control(true).await.unwrap();
        assert_eq!(bench.get(unit, "current").await, Ok(3.25.into()));
        assert_fails(
            bench.set(unit, "speed", 51.0).await,
            Code::Invalid,
            "value.outside",
        );
        bench
            .write(
                unit.id,
                &values([
                    ("speed", "50 %".into()),
                    ("run", true.into()),
                    ("stop_mode", "Coast".into()),
                ]),
            )
            .await
            .unwrap();
        assert_eq!(
            (bench.held(unit, "speed"), bench.held(unit, "run")),
            (25.0.into(), true.into())
        );
        assert!(
            bench
                .backup(&[unit.id])
                .await
                .unwrap()
                .to_text(&bench.engine.catalog())
                .contains("stop_mode = \"coast\"")
        );
    });
}

#[test]
fn an_imported_register_list_is_assigned_to_an_unknown_device() {
    bench(async |bench| {
        let import = Import::new(Book::of_file(REGISTERS).unwrap().sheets.remove(0));
        let answers = Answers {
            numbering: Some(Numbering::Modicon),
            ..Answers::default()
        };
        let entries = import.listing().entries(&answers);
        let source = Draft::of_entries("Meter", Some(ByteOrder::WordsSwapped), &entries).to_text();
        bench
            .engine
            .add_description(source.as_bytes())
            .await
            .unwrap();
        let sim = bench
            .fit("Meter", modbus(4))
            .connect("voltage", Signal::Fixed(229.5))
            .id;
        let unknown = bench.add(modbus(4)).await.unwrap();
        assert_eq!(unknown.model, None);
        let unit = Unit {
            id: bench.assign(unknown.id, Some("Meter")).await.unwrap().id,
            sim,
        };
        assert_eq!(bench.get(unit, "voltage").await, Ok(229.5.into()));
    });
}

#[test]
fn the_console_reads_freely_and_writes_only_in_control() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        let text = bench
            .attach("PRE-4AO", at(Protocol::Dcon, 2, 115_200))
            .await;
        let query = |request| {
            RawRequest::Query(Query::Modbus {
                address: 1,
                request,
            })
        };
        let dcon = |command: &str, checksum| {
            RawRequest::Query(Query::Dcon {
                address: 2,
                command: command.into(),
                checksum,
            })
        };
        let writes = [
            query(Request::WriteOne {
                coil: false,
                start: 31,
                value: 1,
            }),
            dcon("^CO001", false),
            RawRequest::Bytes(vec![1, 0x41, 7]),
        ];
        bench.set_control(false).await.unwrap();
        let read = bench
            .send_raw(
                modbus(1),
                query(Request::Read {
                    table: Table::Holding,
                    start: 20,
                    count: 2,
                }),
            )
            .await;
        assert_eq!(read, Ok(RawReply::Answer(Answer::Words(vec![1, 7]))));
        assert_eq!(
            bench.send_raw(modbus(1), dcon("^CO0", false)).await,
            Ok(RawReply::Answer(Answer::Text("0".into())))
        );
        // With a checksum that the module does not expect, the same read is a write.
        for request in writes.iter().cloned().chain([dcon("^CO0", true)]) {
            assert_fails(
                bench.send_raw(modbus(1), request).await,
                Code::ReadOnly,
                "control.read-only",
            );
        }
        bench.set_control(true).await.unwrap();
        let mut replies = Vec::new();
        for request in writes {
            replies.push(bench.send_raw(modbus(1), request).await.unwrap());
        }
        assert_eq!(
            replies[2],
            RawReply::Bytes(vec![0x01, 0xC1, 0x01, 0xB0, 0x50])
        );
        assert_eq!(
            [unit, text].map(|unit| bench.held(unit, "ch0.range")),
            ["0..10 V".into(), "0..10 V".into()]
        );
    });
}

#[test]
fn a_listed_device_follows_its_description_when_that_changes() {
    bench(async |bench| {
        bench.engine.add_description(DESCRIPTION).await.unwrap();
        let unit = bench.attach("Fan drive FD-1", modbus(1)).await;
        let lowered = String::from_utf8_lossy(DESCRIPTION).replace("max = 50", "max = 30");
        bench
            .engine
            .add_description(lowered.as_bytes())
            .await
            .unwrap();
        bench.follow_catalog();
        assert_fails(
            bench.set(unit, "speed", 40.0).await,
            Code::Invalid,
            "value.outside",
        );
        bench.set(unit, "speed", 30.0).await.unwrap();

        bench.engine.discard("description/fan drive fd-1").await;
        bench.follow_catalog();
        assert_fails(
            bench.set(unit, "speed", 10.0).await,
            Code::Invalid,
            "module.undescribed",
        );
    });
}
