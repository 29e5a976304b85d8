//! The frames on the wire, newest first.

use crate::page::browser::{clock, copy_to_clipboard, files};
use crate::page::shared::listen::ListenButton;
use crate::page::state::{
    Tone, Words, repeat_while_shown, tr, use_client, use_csv_format, use_toasts, use_words,
};
use crate::page::widgets::{Button, Hint, Row, Select, Table, TaskButton, TextField, whole_in};
use busbench_master::{TrafficFilter, TrafficRow};
use busbench_text::{number, text};
use leptos::prelude::*;
use std::time::Duration;

/// On a busy bus every one of them is new at each refresh, which must stay a short task.
const ROWS_SHOWN: usize = 30;
const REFRESH_EVERY: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Default, PartialEq)]
enum Shown {
    #[default]
    All,
    Writes,
    Problems,
}

#[derive(Clone, Copy, Default)]
struct Traffic {
    rows: RwSignal<Vec<TrafficRow>>,
    /// While paused, the number of the first frame that is too new to show.
    before: RwSignal<Option<u64>>,
    address: RwSignal<String>,
    shown: RwSignal<Shown>,
}

impl Traffic {
    fn filter(self) -> TrafficFilter {
        TrafficFilter {
            address: whole_in(self.address).ok(),
            writes_only: self.shown.get() == Shown::Writes,
            problems_only: self.shown.get() == Shown::Problems,
        }
    }
}

#[component]
pub fn TrafficPanel() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let traffic = Traffic::default();
    let Traffic { rows, before, .. } = traffic;
    repeat_while_shown(REFRESH_EVERY, async move || {
        let asked = before.get();
        let fresh = client.traffic(traffic.filter(), asked, ROWS_SHOWN).await?;
        // The history moves on under a paused view, which must not empty it.
        if before.try_get() == Some(asked) && (asked.is_none() || !fresh.is_empty()) {
            rows.set(fresh);
        }
        Ok(())
    });
    let headings = [
        tr!(words, "column.time"),
        tr!(words, "column.direction"),
        tr!(words, "label.line.address"),
        tr!(words, "column.bytes"),
        tr!(words, "column.meaning"),
        tr!(words, "column.round-trip"),
    ];
    view! {
        <TrafficTools traffic />
        <div class="traffic">
            <Table headings>
                <For each=move || rows.get().into_iter().rev() key=|row| row.number let:row>
                    <Row class=row_class(&row) cells=cells(words, &row) />
                </For>
            </Table>
        </div>
        <Show when=move || rows.read().is_empty()>
            <Hint text=tr!(words, "traffic.none") />
        </Show>
    }
}

#[component]
fn TrafficTools(traffic: Traffic) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let csv = use_csv_format();
    let Traffic {
        rows,
        before,
        address,
        shown,
    } = traffic;
    let is_paused = move || before.get().is_some();
    let toggle_pause = move || {
        let next_number = rows.read().last().map_or(0, |row| row.number + 1);
        before.set(if is_paused() { None } else { Some(next_number) });
    };
    let show_older = move || before.set(rows.read().first().map(|row| row.number));
    let has_no_older = move || rows.read().len() < ROWS_SHOWN;
    let clear = async move || {
        client.clear_traffic().await?;
        rows.try_set(Vec::new());
        Ok(())
    };
    let copy = async move || {
        let lines: String = rows
            .get()
            .iter()
            .map(|row| cells(words, row).join("\t") + "\n")
            .collect();
        copy_to_clipboard(&lines).await?;
        toasts.show(Tone::Good, text!("traffic.copied"));
        Ok(())
    };
    let save = async move || {
        let text = client
            .traffic_csv(traffic.filter(), before.get(), csv.style())
            .await?;
        files::download("traffic", "csv", &text);
        Ok(())
    };
    let options = vec![
        (Shown::All, tr!(words, "traffic.all")),
        (Shown::Writes, tr!(words, "traffic.writes")),
        (Shown::Problems, tr!(words, "traffic.problems")),
    ];
    view! {
        <div class="row inline">
            <Button pressed=is_paused on_press=toggle_pause>
                {tr!(words, "page.pause")}
            </Button>
            <Button disabled=has_no_older on_press=show_older>
                {tr!(words, "traffic.older")}
            </Button>
            <TaskButton work=clear>{tr!(words, "traffic.clear")}</TaskButton>
            <TaskButton work=copy>{tr!(words, "traffic.copy")}</TaskButton>
            <TaskButton work=save>{tr!(words, "page.save-csv")}</TaskButton>
            <Select label=tr!(words, "page.show") options value=shown />
            <TextField label=tr!(words, "label.line.address") text=address />
            <span class="push">
                <ListenButton />
            </span>
        </div>
    }
}

fn row_class(row: &TrafficRow) -> &'static str {
    if row.is_problem {
        "problem"
    } else if row.is_write {
        "write"
    } else {
        ""
    }
}

fn cells(words: Words, row: &TrafficRow) -> [String; 6] {
    [
        clock::local(row.unix_ms, clock::Format::TimeToMillisecond),
        words.say(&row.kind.label()),
        row.station
            .map(|station| station.address.to_string())
            .unwrap_or_default(),
        number::hex(&row.bytes),
        words.say(&row.meaning),
        row.round_trip_ms
            .map(|ms| number::fixed(ms, 1))
            .unwrap_or_default(),
    ]
}
