//! The frames on the wire, newest first.

use crate::page::control::let_go;
use crate::page::prelude::*;
use busbench_master::{LinkState, TrafficFilter, TrafficRow};
use busbench_protocol::{Line, Protocol, Station};

/// On a busy bus every one of them is new at each refresh, which must stay a short task.
const ROWS_SHOWN: usize = 30;

pub fn panel() -> AnyView {
    let (rows, before) = (
        RwSignal::new(Vec::<TrafficRow>::new()),
        RwSignal::new(None::<u64>),
    );
    let (address, kind) = (RwSignal::new(String::new()), RwSignal::new((false, false)));
    let filter = move || {
        untrack(|| TrafficFilter {
            address: whole_in(address).ok(),
            writes_only: kind.get().0,
            problems_only: kind.get().1,
        })
    };
    every(250, async move || {
        let until = before.get_untracked();
        let fresh = calls::traffic(filter(), until, ROWS_SHOWN).await?;
        // The history moves on under a paused view, which must not empty it.
        if before.try_get_untracked() == Some(until) && (until.is_none() || !fresh.is_empty()) {
            rows.set(fresh);
        }
        Ok(())
    });
    let pause = move || {
        before.set(
            before
                .get()
                .xor(Some(rows.read().last().map_or(0, |row| row.number + 1))),
        )
    };
    let kinds = vec![
        ((false, false), tr!("traffic.all")),
        ((true, false), tr!("traffic.writes")),
        ((false, true), tr!("traffic.problems")),
    ];
    let tools = block(
        "row inline",
        vec![
            Button::new(tr!("page.pause"))
                .pressed(move || before.get().is_some())
                .on(pause),
            Button::new(tr!("traffic.older"))
                .disabled(move || rows.read().len() < ROWS_SHOWN)
                .on(move || before.set(rows.read().first().map(|row| row.number))),
            Button::new(tr!("traffic.clear")).run(async move || {
                calls::clear_traffic()
                    .await
                    .map(|()| drop(rows.try_set(Vec::new())))
            }),
            Button::new(tr!("traffic.copy")).run(async move || {
                browser::copy(
                    &rows
                        .get()
                        .iter()
                        .map(|row| cells(row).join("\t") + "\n")
                        .collect::<String>(),
                )
                .await?;
                app().toast(Tone::Good, text!("traffic.copied"));
                Ok(())
            }),
            Button::new(tr!("page.save-csv")).run(async move || {
                browser::download(
                    "traffic",
                    "csv",
                    &calls::traffic_csv(filter(), before.get(), browser::csv_style()).await?,
                );
                Ok(())
            }),
            select(tr!("page.show"), kinds, kind),
            labelled_input(tr!("label.line.address"), address),
            span("push", listen_button()),
        ],
    );
    let line = |row: TrafficRow| {
        table_row(
            if row.is_problem {
                "problem"
            } else if row.is_write {
                "write"
            } else {
                ""
            },
            cells(&row).map(plain).into(),
        )
    };
    let lines = view! { <For each=move || rows.get().into_iter().rev() key=|row| row.number children=line /> };
    let headings = vec![
        tr!("column.time"),
        tr!("column.direction"),
        tr!("label.line.address"),
        tr!("column.bytes"),
        tr!("column.meaning"),
        tr!("column.round-trip"),
    ];
    all(vec![
        tools,
        block("traffic", vec![table_of(headings, lines.into_any())]),
        when(move || rows.read().is_empty(), || hint(tr!("traffic.none"))),
    ])
}

fn cells(row: &TrafficRow) -> [String; 6] {
    [
        browser::local_time(row.unix_ms)[11..].into(),
        say(&row.kind.label()),
        row.station
            .map(|station| station.address.to_string())
            .unwrap_or_default(),
        number::hex(&row.bytes),
        say(&row.meaning),
        row.round_trip_ms
            .map(|ms| number::fixed(ms, 1))
            .unwrap_or_default(),
    ]
}

pub fn listen_button() -> AnyView {
    let is_listening = app().part(|session| matches!(session.link, LinkState::Listening(_)));
    keyed(
        move || is_listening.get(),
        |is_listening| {
            if is_listening {
                return Button::new(tr!("traffic.stop-listening"))
                    .run(async || calls::listen(None).await);
            }
            Button::new(tr!("traffic.listen")).on(|| {
                open_dialog(tr!("traffic.listen"), || {
                    let known = app().modules.read().first().map(|module| module.station);
                    let station = StationForm::new(known.unwrap_or(Station::new(
                        Protocol::Modbus,
                        1,
                        Line::new(9600),
                    )));
                    let start = Button::new(tr!("traffic.listen-now"))
                        .primary()
                        .on(move || {
                            let line = station.line();
                            close_dialog();
                            app().drawer.set(Some(crate::page::state::Drawer::Traffic));
                            let_go(tr!("traffic.listen-now"), async move || {
                                calls::listen(Some(line)).await
                            });
                        });
                    all(vec![
                        paragraph(tr!("traffic.listen-help")),
                        block("fields", station.line_fields(None)),
                        block("row actions", vec![start]),
                    ])
                })
            })
        },
    )
}
