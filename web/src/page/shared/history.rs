//! The snapshots that were taken before each change.

use super::restore::use_restorer;
use super::site_file::fitting_module;
use crate::page::browser::clock;
use crate::page::state::{
    Screen, Session, Tone, tr, use_catalog, use_client, use_library, use_navigation, use_open_site,
    use_session, use_words,
};
use crate::page::widgets::{Badge, Card, Hint, Table, TaskButton};
use busbench_master::{ModuleId, ModuleView, Snapshot};
use leptos::prelude::*;

const MOST_LISTED: usize = 200;

#[derive(Clone, PartialEq)]
struct Entry {
    key: String,
    snapshot: Snapshot,
    /// The listed module that it was taken of.
    owner: Option<ModuleId>,
}

fn owner_of(session: Session, snapshot: &Snapshot) -> Option<ModuleId> {
    if snapshot.simulated != session.is_simulated() {
        return None;
    }
    let is_same_unit = |module: &ModuleView| match snapshot.serial {
        Some(serial) => module.serial == Some(serial),
        None => module.station.is_like(snapshot.station),
    };
    let modules = session.modules.read();
    let owner = modules.iter().find(|module| {
        module.description.as_ref() == Some(&snapshot.model) && is_same_unit(module)
    });
    owner.map(|module| module.id)
}

#[component]
pub fn History(
    /// Lists only this module's snapshots.
    #[prop(optional)]
    of: Option<ModuleId>,
) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let library = use_library();
    let entries = Memo::new(move |_| {
        let entry = |(key, snapshot): &(String, Snapshot)| Entry {
            key: key.clone(),
            snapshot: snapshot.clone(),
            owner: owner_of(session, snapshot),
        };
        let is_wanted = |entry: &Entry| of.is_none() || entry.owner == of;
        library
            .read()
            .snapshots
            .iter()
            .map(entry)
            .filter(is_wanted)
            .take(MOST_LISTED)
            .collect::<Vec<_>>()
    });
    view! {
        <Card title=tr!(words, "sites.history")>
            <Show
                when=move || !entries.read().is_empty()
                fallback=move || view! { <Hint text=tr!(words, "sites.no-history") /> }
            >
                <div class="tall">
                    <Table headings=[
                        tr!(words, "sites.taken"),
                        tr!(words, "column.module"),
                        String::new(),
                    ]>
                        <For
                            each=move || entries.get()
                            key=|entry| (entry.key.clone(), entry.owner)
                            let:entry
                        >
                            <HistoryRow entry />
                        </For>
                    </Table>
                </div>
            </Show>
        </Card>
    }
}

#[component]
fn HistoryRow(entry: Entry) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let catalog = use_catalog();
    let navigation = use_navigation();
    let site = use_open_site();
    let restorer = use_restorer();
    let Entry {
        key,
        snapshot,
        owner,
    } = entry;
    let key = StoredValue::new(key);
    let load = move || async move {
        let text = client
            .snapshot(key.get_value())
            .await?
            .map(|snapshot| snapshot.text);
        catalog.parse_site(text.unwrap_or_default().as_bytes())
    };
    let go_back = owner.map(|id| {
        let work = async move || {
            restorer.offer(id, fitting_module(session, load().await?, id)?, || {});
            Ok(())
        };
        view! { <TaskButton work>{tr!(words, "sites.go-back")}</TaskButton> }
    });
    let open_as_file = async move || {
        site.file.set(Some(load().await?));
        navigation.go_to(Screen::Site);
        Ok(())
    };
    view! {
        <tr>
            <td>{clock::local(snapshot.unix_ms, clock::Format::DateToSecond)}</td>
            <td>
                {format!("{} #{} ", snapshot.model, snapshot.station.address)}
                <Show when=move || snapshot.simulated>
                    <Badge tone=Tone::Info text=tr!(words, "top.simulator") />
                </Show>
            </td>
            <td>
                <div class="row">
                    {go_back}<TaskButton class="quiet" work=open_as_file>
                        {tr!(words, "sites.open-snapshot")}
                    </TaskButton>
                </div>
            </td>
        </tr>
    }
}
