//! Memory and processor time over hours of work, on a virtual clock. `scripts/bench` runs it.

use busbench_link::{Clock, VirtualClock};
use busbench_makers::Makers;
use busbench_master::{Engine, Session, Site, Stores, Target, Timing, TrafficFilter};
use busbench_protocol::{Line, Protocol, Station};

use futures_util::future::select;
use peak_alloc::PeakAlloc;
use std::pin::pin;
use std::rc::Rc;
use std::time::{Duration, Instant};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const MODELS: [&str; 6] = [
    "PRE-4AO",
    "WAD-AO16-ECO",
    "RIO-AO6",
    "PRE-8AI",
    "PRE-8TI",
    "WAD-AO6-BUS",
];

fn main() {
    traffic();
    trend();
    site_files();
}

/// Runs `work` on a session that lists one module of each of `models`.
fn with_modules<'a, T>(
    models: impl Iterator<Item = &'a str>,
    work: impl AsyncFnOnce(&Engine, &Session, &VirtualClock) -> T,
) -> T {
    let clock = Rc::new(VirtualClock::default());
    clock.block_on(async {
        let (engine, bus) = (
            Makers::built_in()
                .start_engine(clock.clone(), Stores::in_memory())
                .await,
            Rc::new(Makers::built_in().simulator(clock.clone(), 1)),
        );
        let session = Session::connect(engine.clone(), bus.clone()).await.unwrap();
        for (address, model) in (1..=u8::MAX).zip(models) {
            let station = Station::new(Protocol::Modbus, address, Line::new(115_200));
            bus.add(engine.catalog().get(model).unwrap(), station);
            session.add(station).await.unwrap();
        }
        let background = async {
            session.run().await;
            unreachable!("the session stays open")
        };
        select(pin!(work(&engine, &session, &clock)), pin!(background))
            .await
            .factor_first()
            .0
    })
}

fn traffic() {
    with_modules(
        MODELS.into_iter().cycle().take(127),
        async |engine, session, clock| {
            engine
                .set_timing(Timing {
                    poll_ms: 10,
                    ..Timing::default()
                })
                .await
                .unwrap();
            session.watch(Some(session.modules()[0].id));
            for frames in [100_000, 1_000_000] {
                while session
                    .traffic(TrafficFilter::default(), None, 1)
                    .first()
                    .is_none_or(|last| last.number < frames)
                {
                    clock.sleep(Duration::from_secs(1)).await;
                }
                println!(
                    "127 modules polled, heap after {frames} frames: {:.2} MB",
                    HEAP.current_usage() as f64 / 1e6
                );
            }
        },
    );
}

fn trend() {
    HEAP.reset_peak_usage();
    with_modules(
        ["WAD-AO16-ECO"].into_iter(),
        async |engine, session, clock| {
            let module = session.modules()[0].id;
            session
                .start_trend(
                    (1..=16)
                        .map(|channel| Target {
                            module,
                            key: format!("ch{channel}.output"),
                        })
                        .collect(),
                    100,
                )
                .await
                .unwrap();
            clock.sleep(Duration::from_secs(8 * 3600)).await;
            println!(
                "16 channels at 10 Hz for 8 h, {} rows: peak heap {:.1} MB",
                engine.trends.shown().plot(None, None, 1).rows,
                HEAP.peak_usage() as f64 / 1e6
            );
            for minutes in [1, 10, 40, 480] {
                let time = best_of_five(|| {
                    engine
                        .trends
                        .shown()
                        .plot(Some(minutes * 60_000), None, 400)
                });
                println!("  thinning {minutes} min of it for a plot: {time:.2} ms");
            }
        },
    );
}

fn site_files() {
    let catalog = Makers::built_in().catalog();
    let site = with_modules(
        ["RIO-AO6"].into_iter().cycle().take(255),
        async |_, session, _| {
            session
                .backup(
                    &session
                        .modules()
                        .iter()
                        .map(|module| module.id)
                        .collect::<Vec<_>>(),
                )
                .await
                .unwrap()
        },
    );
    for count in [64, 128, 255] {
        let text = Site {
            modules: site.modules[..count].to_vec(),
            ..Site::default()
        }
        .to_text(&catalog);
        let time = best_of_five(|| Site::from_file(text.as_bytes(), &catalog).unwrap());
        println!(
            "Opening a site of {count} RIO-AO6 ({} KB): {time:.1} ms",
            text.len() / 1000
        );
    }
}

/// In milliseconds.
fn best_of_five<T>(work: impl Fn() -> T) -> f64 {
    let once = |_| {
        let began = Instant::now();
        std::hint::black_box(work());
        began.elapsed().as_secs_f64() * 1e3
    };
    (0..5).map(once).fold(f64::MAX, f64::min)
}
