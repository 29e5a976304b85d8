//! Visits that store every kind of item, empty and full. This is compiled inside a release, next to
//! that release's own test bench. `release` holds the calls that differ between releases.

use crate::bench::*;
use crate::calibration::{attend, honest};
use crate::release::{confirm_model, full_operator, save_own_files};
use busbench_master::{Label, Labels, LoopCheck, Operator, Target, Timing};
use busbench_protocol::Protocol;
use futures_util::future::select;
use std::path::Path;
use std::pin::pin;

const PROBE: &str = "busbench_description = 1\nmodel = \"Probe\"\n\
    [param.level]\nrole = \"input\"\nmodbus = 50\n[end]\n";
const OTHER_MODELS: [(u8, &str); 8] = [
    (11, "PRE-8AI"),
    (12, "PRE-8TI"),
    (13, "PRE-8TR"),
    (14, "PRE-4TI"),
    (15, "PRE-4TR"),
    (17, "WAD-AO-BUS"),
    (18, "WAD-AO6-BUS"),
    (19, "WAD-STEP-BUS"),
];

pub fn save(name: &str, text: &str) {
    let folder = std::env::var("SAMPLE_FOLDER").unwrap();
    std::fs::write(Path::new(&folder).join(name), text).unwrap();
}

pub fn label(name: &str, note: &str) -> Label {
    Label {
        name: name.into(),
        note: note.into(),
    }
}

#[test]
fn write_samples() {
    let world = World::new(1);
    let rio = world.visit(set_up_a_cabinet);
    world.visit(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(40)).await;
        let relocation = bench.relocate(unit.id, at(Protocol::Dcon, 41, 19_200));
        leave_unfinished(bench, relocation).await;
    });
    // The journal of a RIO holds codes, and that of a PRE holds none.
    let pre = world.visit(async |bench| bench.fit("PRE-4AO", modbus(50)).id);
    for (sim, address, channel, key, value) in [
        (rio, 3, 2, "ch2.direction", "reverse"),
        (pre, 50, 1, "ch1.range", "4..20 mA"),
    ] {
        world.visit(async |bench| {
            let id = bench.add(modbus(address)).await.unwrap().id;
            bench.set_control(true).await.unwrap();
            let setting = values([(key, value.into())]);
            bench.write(id, &setting).await.unwrap();
            let calibration = bench.calibrate(id, channel, Operator::default());
            let unit = Unit { id, sim };
            let calibration = attend(bench, calibration, async |guide| {
                Some(honest(bench, unit, channel, guide))
            });
            leave_unfinished(bench, calibration).await;
        });
    }
    let items = serde_json::to_string_pretty(&*world.store.items.borrow()).unwrap();
    save("storage.json", &items);
}

/// Drops `work` as soon as it has stored its journal, as when the tab is closed.
async fn leave_unfinished(bench: &Bench, work: impl Future) {
    let count = || bench.engine.library().unfinished.len();
    let before = count();
    let journal = async {
        while count() == before {
            bench.wait(0.001).await;
        }
    };
    select(pin!(work), pin!(journal)).await;
    assert_eq!(count(), before + 1);
}

/// Gives the simulator's id of the RIO.
async fn set_up_a_cabinet(bench: &Bench) -> u32 {
    let timing = Timing {
        poll_ms: 250,
        gap_ms: 3,
        timeout_ms: Some(400),
    };
    bench.engine.set_timing(timing).await.unwrap();
    for source in [
        include_str!("../../../../samples/description-v1.toml"),
        PROBE,
    ] {
        bench
            .engine
            .add_description(source.as_bytes())
            .await
            .unwrap();
    }

    // Stated ranges with no named channel; named channels with nothing stated; neither.
    let eco = bench.attach("WAD-AO16-ECO", modbus(2)).await;
    bench.set(eco, "order_code", "8x09, 8x96").await.unwrap();
    let mut labels = Labels::default();
    labels.module = label("Hall", "");
    bench.set_labels(eco.id, labels.clone()).await.unwrap();
    let rio = bench.attach("RIO-AO6", modbus(3)).await;
    labels.module = label("Котельня", "Cabinet \"A\"");
    labels.channels.insert(1, label("Damper", "North"));
    labels.channels.insert(6, label("Valve", ""));
    bench.set_labels(rio.id, labels).await.unwrap();
    let pre = bench.attach("PRE-4AO", at(Protocol::Dcon, 4, 9600)).await;
    bench.set_labels(pre.id, Labels::default()).await.unwrap();

    for (address, model) in [(7, Some("Probe")), (8, None)] {
        bench.fit("Probe", modbus(address));
        let unknown = bench.add(modbus(address)).await.unwrap().id;
        let id = bench.assign(unknown, model).await.unwrap().id;
        if model.is_some() {
            confirm_model(bench, id).await;
            bench.set_labels(id, Labels::default()).await.unwrap();
        }
    }
    for (address, model) in OTHER_MODELS {
        bench.attach(model, modbus(address)).await;
    }

    // The snapshot holds the value from before the change.
    bench.set(rio, "watchdog.timeout", 30.0).await.unwrap();
    let change = values([("watchdog.timeout", 60.0.into())]);
    bench.apply(rio.id, &change, true).await.unwrap();

    let ids: Vec<_> = bench.modules().iter().map(|module| module.id).collect();
    let mut site = bench.backup(&ids).await.unwrap();
    site.name = "Plant".into();
    save("site.toml", &site.to_text(&bench.engine.catalog()));

    // A record with all that a person can say, and one with nothing.
    let calibration = bench.calibrate(rio.id, 1, full_operator());
    let full = attend(bench, calibration, async |guide| {
        Some(honest(bench, rio, 1, guide))
    })
    .await;
    bench.set(pre, "ch1.range", "4..20 mA").await.unwrap();
    let check = bench.loop_check(LoopCheck {
        subject: Target {
            module: pre.id,
            key: "ch1.output".into(),
        },
        partner: None,
        points: vec![0.0, 100.0],
        and_down: false,
        tolerance_percent: 1.0,
        operator: Operator::default(),
    });
    let empty = attend(bench, check, async |guide| {
        Some(honest(bench, pre, 1, guide))
    })
    .await;
    let records = [full.unwrap(), empty.unwrap()];
    save("records.json", &serde_json::to_string(&records).unwrap());

    save_own_files(bench).await;
    rio.sim
}
