//! Finding which registers a device has, and watching them.

use crate::page::shared::registers::{RegisterGrid, table_label};
use crate::page::state::{Words, repeat_while_shown, tr, use_client, use_session, use_words};
use crate::page::widgets::{
    Card, Form, Hint, TaskButton, TextField, Ticks, field_text, labelled, whole_in,
};
use busbench_devices::table_name;
use busbench_master::{Exploration, ModuleId};
use busbench_protocol::modbus::Table;
use leptos::prelude::*;
use std::time::Duration;

const REFRESH_EVERY: Duration = Duration::from_millis(400);
const USUAL_LAST: u16 = 499;
const MOST_RUNS_NAMED: usize = 30;

#[component]
pub fn Explorer(id: ModuleId, address: u8) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let tables = RwSignal::new(vec![Table::Holding, Table::Input]);
    let (first, last) = (field_text(0), field_text(USUAL_LAST));
    let found = RwSignal::new(Exploration::default());
    let (registers, set_registers) = signal(Vec::new());
    let in_view = RwSignal::new(None);
    repeat_while_shown(REFRESH_EVERY, async move || {
        let fresh = in_view.get().filter(|_| session.is_open());
        found.try_set(client.exploration(id).await?);
        set_registers.try_set(client.explored_words(id, fresh).await?);
        Ok(())
    });
    let is_running = Memo::new(move |_| found.read().is_running);
    let explore = async move || {
        found.try_set(
            client
                .explore(id, tables.get(), whole_in(first)?, whole_in(last)?)
                .await?,
        );
        Ok(())
    };
    let options = labelled(
        [Table::Holding, Table::Input, Table::Coil, Table::Discrete],
        |&table| table_label(words, table),
    );
    view! {
        <Card title=tr!(words, "explorer.title")>
            <Hint text=tr!(words, "explorer.help") />
            <Form class="row bottom short">
                <fieldset>
                    <legend>{tr!(words, "explorer.tables")}</legend>
                    <Ticks options chosen=tables />
                </fieldset>
                <TextField label=tr!(words, "explorer.first") text=first />
                <TextField label=tr!(words, "explorer.last") text=last />
                <TaskButton
                    submit=true
                    disabled=move || is_running.get() || !session.is_open()
                    work=explore
                >
                    {tr!(words, "explorer.start")}
                </TaskButton>
                <Show when=move || is_running.get()>
                    <TaskButton work=move || {
                        client.stop_exploring(id)
                    }>{tr!(words, "scan.stop")}</TaskButton>
                    <progress
                        max="100"
                        aria-label=tr!(words, "explorer.title")
                        value=move || found.read().percent
                    ></progress>
                </Show>
            </Form>
            <p role="status">{move || summary(words, &found.read())}</p>
            <Show when=move || !registers.read().is_empty()>
                <RegisterGrid address registers device=Some(id) in_view />
            </Show>
        </Card>
    }
}

fn summary(words: Words, found: &Exploration) -> String {
    let name = |&(table, first, last): &(Table, u16, u16)| match first == last {
        true => format!("{} {first}", table_name(table)),
        false => format!("{} {first}–{last}", table_name(table)),
    };
    let mut runs: Vec<String> = found.runs.iter().take(MOST_RUNS_NAMED).map(name).collect();
    if found.runs.len() > MOST_RUNS_NAMED {
        runs.push("…".into());
    }
    let mut sentences = Vec::new();
    if !runs.is_empty() {
        sentences.push(tr!(words, "explorer.found", runs = runs.join(", ")));
    } else if found.percent == 100 {
        sentences.push(tr!(words, "explorer.none"));
    }
    if !found.is_running && (1..100).contains(&found.percent) {
        sentences.push(tr!(words, "explorer.cut-short", percent = found.percent));
    }
    if found.needs_pairs {
        sentences.push(tr!(words, "explorer.pairs"));
    }
    sentences.join(" ")
}
