//! Scanning, and the list of modules.

use super::module::name_of;
use super::prelude::*;
use busbench_link::Medium;
use busbench_master::{Coverage, LinkState, ScanOptions, ScanStage, ScanView};
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_text::csv::Writer;
use std::cell::Cell;

thread_local!(static HAS_BEEN_WARNED: Cell<bool> = const { Cell::new(false) });

pub fn sidebar() -> AnyView {
    HAS_BEEN_WARNED.set(app().medium.get() == Some(Medium::Simulator));
    let app = app();
    let (scan, is_open) = (
        app.part(|session| session.scan.clone()),
        app.part(|session| session.link == LinkState::Open),
    );
    let is_running = memo(move || scan.read().as_ref().is_some_and(|scan| scan.is_running));
    let can_resume = move || {
        scan.read()
            .as_ref()
            .is_some_and(|scan| !scan.is_running && scan.next.is_some())
    };
    let main = Button::with(live_text(move || {
        if is_running.get() {
            tr!("scan.stop")
        } else {
            tr!("scan.start")
        }
    }))
    .primary()
    .disabled(move || !is_open.get())
    .on(move || {
        if is_running.get() {
            spawn(calls::stop_scan())
        } else {
            start_scan(ScanOptions {
                patient: true,
                ..ScanOptions::default()
            })
        }
    });
    let buttons = row(vec![
        main,
        when(can_resume, || {
            Button::new(tr!("scan.resume")).on(|| spawn(own_scan(calls::resume_scan())))
        }),
        Button::new(tr!("scan.narrow"))
            .disabled(move || !is_open.get())
            .on(|| open_dialog(tr!("scan.narrow-title"), narrow)),
        Button::new(tr!("scan.add"))
            .disabled(move || !is_open.get())
            .on(|| open_dialog(tr!("scan.add-title"), add_by_address)),
    ]);
    let has_modules = move || !app.modules.read().is_empty();
    let ids = move || {
        app.modules
            .read()
            .iter()
            .map(|module| module.id)
            .collect::<Vec<_>>()
    };
    view! {
        <aside aria-label=tr!("scan.modules")>
            {buttons}
            {when(move || scan.read().is_some(), move || progress(scan))}
            <ul class="modules"><For each=ids key=|id| *id children=entry /></ul>
            {when(has_modules, || Button::new(tr!("scan.export")).class("quiet").on(export))}
        </aside>
    }
    .into_any()
}

/// On a real bus, says first what a mere read can do.
pub fn start_scan(options: ScanOptions) {
    let scan = async move || {
        HAS_BEEN_WARNED.set(true);
        calls::stop_scan().await?;
        own_scan(calls::scan(options.clone())).await
    };
    if HAS_BEEN_WARNED.get() || app().medium.get_untracked() == Some(Medium::Simulator) {
        close_dialog();
        spawn(async move { scan().await });
    } else {
        confirm(
            tr!("scan.warning-title"),
            tr!("scan.start"),
            || paragraph(tr!("scan.warning")),
            scan,
        );
    }
}

async fn own_scan(scan: impl Future<Output = Result<Vec<ModuleView>>>) -> Result<()> {
    app().is_own_scan.set(true);
    let found = scan.await;
    app().is_own_scan.set(false);
    found.map(drop)
}

fn entry(id: ModuleId) -> AnyView {
    let app = app();
    let look = memo(move || {
        let module = app
            .modules
            .read()
            .iter()
            .find(|module| module.id == id)
            .cloned()?;
        let mark = match () {
            () if module.is_stale => Some((Tone::Warning, tr!("module.stale"))),
            () if module.has_fault => Some((Tone::Bad, tr!("module.fault"))),
            () => (!module.unsaved.is_empty()).then(|| (Tone::Info, tr!("module.unsaved"))),
        };
        let name = if module.labels.module.name.is_empty() {
            say(&module.title)
        } else {
            name_of(&module)
        };
        Some((name, place_name(module.station), mark))
    });
    let content = live(move || {
        let Some((name, place, mark)) = look.get() else {
            return nothing();
        };
        all(vec![
            span("name", plain(name)),
            mark.map_or_else(nothing, |(tone, text)| badge(tone, text)),
            span("place", plain(place)),
        ])
    });
    let is_open = move || app.selected.get() == Some(id) && app.screen.get() == Screen::Module;
    view! { <li>{Button::with(content).pressed(is_open).on(move || app.open_module(id))}</li> }
        .into_any()
}

fn progress(scan: Memo<Option<ScanView>>) -> AnyView {
    let part = move |pick: &dyn Fn(&ScanView) -> String| {
        scan.read().as_ref().map(pick).unwrap_or_default()
    };
    let status = live_text(move || {
        part(&|scan| match scan.next {
            None => tr!("scan.complete", count = app().modules.read().len()),
            Some(_) if !scan.is_running => tr!("scan.stopped", percent = scan.percent),
            Some((stage, _)) => {
                let stage = match stage {
                    ScanStage::Likely => text!("scan.likely"),
                    ScanStage::Broadcast => text!("scan.broadcast"),
                    ScanStage::Quick => text!("scan.quick"),
                    ScanStage::Patient => text!("scan.patient"),
                };
                tr!(
                    "scan.left",
                    stage = stage,
                    time = minutes_and_seconds(scan.seconds_left)
                )
            }
        })
    });
    let asking = live_text(move || {
        part(&|scan| {
            scan.next
                .filter(|_| scan.is_running)
                .map(|(_, station)| {
                    place_name(Station {
                        line: Line {
                            stop_bits: 1,
                            ..station.line
                        },
                        ..station
                    })
                })
                .unwrap_or_default()
        })
    });
    let troubles = keyed(
        move || {
            scan.read()
                .as_ref()
                .map(|scan| (scan.collisions.clone(), scan.unavailable.clone()))
                .unwrap_or_default()
        },
        |(collisions, unavailable)| {
            let who: Text = collisions
                .iter()
                .take(3)
                .map(|&station| place_name(station))
                .collect();
            let shared = (!collisions.is_empty()).then(|| {
                format!(
                    "{} {}",
                    tr!("doctor.shared", who = who),
                    if collisions.len() > 3 {
                        tr!("cure.swapped")
                    } else {
                        tr!("cure.shared")
                    }
                )
            });
            let rates = (!unavailable.is_empty()).then(|| {
                tr!(
                    "scan.unavailable",
                    rates = unavailable.into_iter().collect::<Text>()
                )
            });
            all(shared
                .into_iter()
                .chain(rates)
                .map(|text| note(Tone::Warning, text))
                .collect())
        },
    );
    let covered = keyed(
        move || {
            scan.read()
                .as_ref()
                .map(|scan| scan.coverage.clone())
                .unwrap_or_default()
        },
        coverage,
    );
    let bar = view! { <progress max="100" aria-label=tr!("scan.progress") value=move || part(&|scan| scan.percent.to_string())></progress> };
    block(
        "scan",
        vec![
            bar.into_any(),
            block("hint", vec![status]),
            block("hint", vec![asking]),
            troubles,
            folded(
                tr!("scan.covered"),
                all(vec![covered, hint(tr!("scan.covered-help"))]),
            ),
        ],
    )
}

pub fn minutes_and_seconds(seconds: u32) -> String {
    format!("{}:{:02}", seconds / 60, seconds % 60)
}

fn coverage(lines: Vec<Coverage>) -> AnyView {
    let cell = |own: &[Coverage], parity| match own.iter().find(|line| line.parity == parity) {
        None => String::new(),
        Some(Coverage { patient: 100, .. }) => "✓✓".into(),
        Some(Coverage { quick: 100, .. }) => "✓".into(),
        Some(Coverage { quick: 0, .. }) => "·".into(),
        Some(line) => format!("{} %", line.quick),
    };
    let rows = lines.chunk_by(|a, b| a.baud == b.baud).map(|own| {
        [own[0].baud.to_string()]
            .into_iter()
            .chain(Parity::ALL.map(|parity| cell(own, parity)))
            .map(plain)
            .collect()
    });
    table(
        [tr!("label.line.baud")]
            .into_iter()
            .chain(Parity::ALL.map(parity_name))
            .collect(),
        rows.collect(),
    )
}

fn narrow() -> AnyView {
    fn choices<T: Copy + PartialEq + Send + Sync + 'static>(
        name: String,
        options: Vec<(T, String)>,
        chosen: RwSignal<Vec<T>>,
    ) -> AnyView {
        let tick = |(option, label)| {
            checkbox(
                label,
                move || chosen.read().contains(&option),
                move |on| {
                    chosen.update(|list| {
                        if on {
                            list.push(option)
                        } else {
                            list.retain(|own| *own != option)
                        }
                    })
                },
            )
        };
        view! { <fieldset><legend>{name}</legend>{options.into_iter().map(tick).collect::<Vec<_>>()}</fieldset> }.into_any()
    }
    let (protocols, bauds, parities) = (
        RwSignal::default(),
        RwSignal::default(),
        RwSignal::default(),
    );
    let (first, last, patient) = (
        RwSignal::new("0".to_string()),
        RwSignal::new("255".to_string()),
        RwSignal::new(false),
    );
    let start = Button::new(tr!("scan.start")).submit().run(async move || {
        let addresses = Some((whole_in(first)?, whole_in(last)?));
        start_scan(ScanOptions {
            protocols: protocols.get(),
            bauds: bauds.get(),
            parities: parities.get(),
            addresses,
            patient: patient.get(),
        });
        Ok(())
    });
    form(
        "stack",
        vec![
            hint(tr!("scan.narrow-help")),
            choices(
                tr!("label.line.protocol"),
                Protocol::ALL
                    .map(|protocol| (protocol, protocol.to_string()))
                    .into(),
                protocols,
            ),
            choices(
                tr!("label.line.baud"),
                StationForm::all_bauds()
                    .into_iter()
                    .map(|baud| (baud, baud.to_string()))
                    .collect(),
                bauds,
            ),
            choices(
                tr!("label.line.parity"),
                Parity::ALL
                    .map(|parity| (parity, parity_name(parity)))
                    .into(),
                parities,
            ),
            block(
                "fields",
                vec![
                    labelled_input(tr!("scan.first"), first),
                    labelled_input(tr!("scan.last"), last),
                ],
            ),
            checkbox(
                tr!("scan.with-patient"),
                move || patient.get(),
                move |on| patient.set(on),
            ),
            block("row actions", vec![start]),
        ],
    )
}

fn add_by_address() -> AnyView {
    let station = StationForm::new(Station::new(Protocol::Modbus, 1, Line::new(115_200)));
    let add = Button::new(tr!("scan.add-now"))
        .submit()
        .run(async move || {
            app().open_module(calls::add(station.station()?).await?.id);
            close_dialog();
            Ok(())
        });
    let warning = if HAS_BEEN_WARNED.get() {
        nothing()
    } else {
        hint(tr!("scan.warning"))
    };
    form(
        "stack",
        vec![
            station.view(None, false),
            warning,
            block("row actions", vec![add]),
        ],
    )
}

fn export() {
    let mut csv = Writer::new(app().dialect.get());
    csv.row([
        tr!("record.model"),
        tr!("record.name"),
        tr!("label.serial"),
        tr!("label.line.protocol"),
        tr!("label.line.address"),
        tr!("label.line.baud"),
        tr!("label.line.parity"),
        tr!("label.line.stop_bits"),
        tr!("label.line.checksum"),
    ]);
    for module in app().modules.get() {
        let Station {
            address,
            protocol,
            line,
            checksum,
        } = module.station;
        let serial = module
            .serial
            .map(|serial| serial.to_string())
            .unwrap_or_default();
        let checksum = if checksum {
            tr!("choice.on")
        } else {
            String::new()
        };
        csv.row([
            say(&module.title),
            module.labels.module.name,
            serial,
            protocol.to_string(),
            address.to_string(),
            line.baud.to_string(),
            parity_name(line.parity),
            line.stop_bits.to_string(),
            checksum,
        ]);
    }
    browser::download("modules", "csv", &csv.finish());
}
