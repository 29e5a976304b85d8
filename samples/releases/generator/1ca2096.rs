//! The calls of release 1ca2096.

use crate::bench::*;
use crate::visits::{label, save};
use busbench_master::{Labels, ModuleId, Operator, Particulars, Target};
use busbench_sim::Signal;
use busbench_text::csv::Dialect;
use busbench_text::{Language, Phrasebook};

pub async fn confirm_model(bench: &Bench, id: ModuleId) {
    bench.confirm_model(id).await.unwrap();
}

pub fn full_operator() -> Operator {
    Operator {
        technician: "Shift A".into(),
        meter: "Simulated".into(),
        particulars: Particulars {
            number: String::new(),
            site: "Plant".into(),
            tag: "FY-101".into(),
            serial: "R-17".into(),
            meter_due: "2026-09-01".into(),
            ambient: "21 °C".into(),
            next_due: "2027-01-01".into(),
        },
        ..Operator::default()
    }
}

/// A unit check, and a recording with an added series and a gap.
pub async fn save_own_files(bench: &Bench) {
    let words = Phrasebook::new(Language::English);
    let unit = bench.attach("PRE-8TR", modbus(30)).await;
    let check = bench.check_unit(unit.id, None).await.unwrap();
    save("unit-check.json", &check.to_json(&words));

    let mut labels = Labels::default();
    labels.channels.insert(1, label("Boiler", ""));
    bench.set_labels(unit.id, labels).await.unwrap();
    bench
        .sim(unit)
        .connect("ch0.input", Signal::Fixed(36.6))
        .connect("ch1.input", Signal::Fixed(-20.1));
    let input = |key: &str| Target {
        module: unit.id,
        key: key.into(),
    };
    bench
        .start_trend(vec![input("ch0.input")], 100)
        .await
        .unwrap();
    bench.wait(1.0).await;
    bench.add_to_trend(input("ch1.input")).await.unwrap();
    bench.wait(1.0).await;
    bench.sim(unit).is_unplugged = true;
    bench.wait(2.0).await;
    bench.stop_trend().await;
    let trends = &bench.engine.trends;
    let (csv, _) = trends
        .shown()
        .csv(None, usize::MAX, &words, Dialect::Comma, 0);
    save("trend.csv", &csv);
    let items = bench.world.trend_store.items.borrow();
    save(
        "trends.json",
        &serde_json::to_string_pretty(&*items).unwrap(),
    );
}
