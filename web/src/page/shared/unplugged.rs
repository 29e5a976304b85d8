//! Asking for the modules back that were unplugged to make room for a spare.

use super::names::saved_name;
use crate::page::state::{
    Session, Tone, Unplugged, tr, use_client, use_dialogs, use_open_site, use_session, use_words,
};
use crate::page::widgets::{Banner, Button, TaskButton};
use busbench_master::Labels;
use leptos::prelude::*;

fn is_back(session: Session, Unplugged { module, spare }: &Unplugged) -> bool {
    session.module_at(module.station).is_some_and(|listed| {
        !listed.is_stale
            && Some(listed.id) != *spare
            && (module.serial.is_none() || listed.serial == module.serial)
            && (module.model.is_none() || listed.description == module.model)
    })
}

#[component]
pub fn UnpluggedNotices() -> impl IntoView {
    let session = use_session();
    let dialogs = use_dialogs();
    let site = use_open_site();
    // While Replace is open, what answers at the place may be the spare.
    Effect::new(move || {
        let mut awaited = site.unplugged.get();
        awaited.retain(|unplugged| dialogs.is_open() || !is_back(session, unplugged));
        if awaited != site.unplugged.get_untracked() {
            site.unplugged.set(awaited);
        }
    });
    let shown = move || {
        if dialogs.is_open() {
            Vec::new()
        } else {
            site.unplugged.get()
        }
    };
    view! {
        <For each=shown key=|unplugged| unplugged.module.station.to_string() let:unplugged>
            <UnpluggedNotice unplugged />
        </For>
    }
}

#[component]
fn UnpluggedNotice(unplugged: Unplugged) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let site = use_open_site();
    let module = unplugged.module;
    let station = module.station;
    let text = tr!(
        words,
        "sites.plug-back",
        module = saved_name(words, &module),
        station = session.place_name(station)
    );
    let dismiss = move || {
        site.unplugged
            .update(|all| all.retain(|other| other.module.station != station));
    };
    let look = async move || {
        let found = client.add(station).await?;
        // Names are kept by place where there is no serial number, so the spare took them along.
        let is_same = found.description == module.model && found.serial == module.serial;
        if is_same && found.labels == Labels::default() {
            client.set_labels(found.id, module.labels.clone()).await?;
        }
        dismiss();
        Ok(())
    };
    view! {
        <Banner tone=Tone::Warning text>
            <TaskButton work=look>{tr!(words, "unfinished.look")}</TaskButton>
            <Button class="quiet" on_press=dismiss>
                {tr!(words, "page.dismiss")}
            </Button>
        </Banner>
    }
}
