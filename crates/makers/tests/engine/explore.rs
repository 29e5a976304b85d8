use crate::bench::*;
use busbench_master::{Code, ModuleId};
use busbench_protocol::modbus::Table;
use busbench_sim::{Fault, Habit};
use futures_util::future::join;

/// A device with a register at each of `holding`, and floats at input 300 to 305.
async fn undocumented(bench: &Bench, holding: &[u16], habits: &[Habit]) -> ModuleId {
    let mut source = String::from("busbench_description = 1\nmodel = \"M\"\n[param]\n");
    for register in holding {
        source +=
            &format!("h{register} = {{ role = \"info\", default = 7, modbus = {register} }}\n");
    }
    for register in [300, 302, 304] {
        source += &format!(
            "i{register} = {{ role = \"input\", type = \"f32\", default = 1.25, modbus = {{ table = \"input\", register = {register} }} }}\n"
        );
    }
    let description = CATALOG.parse(&format!("{source}[end]")).unwrap().into();
    {
        let mut module = bench.world.bus.add(&description, modbus(1));
        for &habit in habits {
            module.set_habit(habit, true);
        }
    }
    bench.add(modbus(1)).await.unwrap().id
}

const BOTH: [Table; 2] = [Table::Holding, Table::Input];

#[test]
fn every_run_is_found_to_the_register() {
    let holding: Vec<u16> = (0..12)
        .chain([20, 22])
        .chain(101..290)
        .chain(395..410)
        .collect();
    for (habits, fault) in [
        (&[][..], Fault::Echo),
        (&[Habit::SilentAboutHoles], Fault::SlowAdapter),
        (&[Habit::FewAtOnce], Fault::Busy),
        (&[Habit::NeedsShortRest], Fault::Junk),
    ] {
        bench(async |bench| {
            let id = undocumented(bench, &holding, habits).await;
            bench.world.bus.set_fault(fault, true);
            let found = bench.explore(id, &BOTH, 0, 399).await.unwrap();
            let runs = [(0, 11), (20, 20), (22, 22), (101, 289), (395, 399)]
                .map(|(first, last)| (Table::Holding, first, last));
            assert_eq!(
                found.runs,
                [&runs[..], &[(Table::Input, 300, 305)]].concat(),
                "{habits:?}"
            );
            assert_eq!((found.percent, found.needs_pairs), (100, false));
            assert_eq!(bench.sent_writes(), [""; 0]);
        });
    }
}

#[test]
fn a_device_that_reads_only_in_pairs_is_explored_and_watched() {
    for is_silent in [false, true] {
        bench(async |bench| {
            let habits = [Habit::PairsOnly, Habit::SilentAboutHoles];
            let id = undocumented(
                bench,
                &[0, 1, 20, 21, 22, 23],
                &habits[..1 + usize::from(is_silent)],
            )
            .await;
            let found = bench.explore(id, &BOTH, 0, 320).await.unwrap();
            assert_eq!(
                found.runs,
                [
                    (Table::Holding, 0, 1),
                    (Table::Holding, 20, 23),
                    (Table::Input, 300, 305)
                ],
                "{}",
                bench.transcript()
            );
            assert!(found.needs_pairs);

            bench.world.bus.module(1).unwrap().preset("h21", 9.0);
            let words = bench
                .explored_words(id, Some([(Table::Holding, 21); 2]))
                .await
                .unwrap();
            assert_eq!(
                (words.len(), words[3].register, words[3].value),
                (12, 21, Some(9))
            );
        });
    }
}

#[test]
fn exploring_stops_when_told_and_fails_when_the_device_goes() {
    bench(async |bench| {
        let id = undocumented(bench, &[0, 1], &[]).await;
        let stop = async {
            bench.wait(2.0).await;
            assert_fails(
                bench.explore(id, &BOTH, 0, 9).await,
                Code::Invalid,
                "explore.running",
            );
            bench.stop_exploring(id);
        };
        let found = bench
            .within(3.0, join(bench.explore(id, &BOTH, 0, u16::MAX), stop))
            .await
            .0
            .unwrap();
        assert!(found.runs == [(Table::Holding, 0, 1)] && found.percent < 100 && !found.is_running);

        bench.world.bus.module(1).unwrap().is_unplugged = true;
        assert_fails(
            bench.explore(id, &BOTH, 0, 999).await,
            Code::Timeout,
            "bus.timeout",
        );
    });
}
