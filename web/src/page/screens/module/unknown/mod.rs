//! A device that answers, and has no description.

mod explorer;
mod introduction;

use super::unit::AssignmentCard;
use crate::page::shared::registers::OverheardRegisters;
use crate::page::state::{loaded_later, tr, use_session, use_words};
use crate::page::widgets::Card;
use busbench_master::ModuleId;
use busbench_protocol::{Protocol, Station};
use explorer::Explorer;
use introduction::{IntroductionCard, Likenesses};
use leptos::prelude::*;

loaded_later! {
    part = screens;
    pub fn unknown_device(id: ModuleId) -> ViewFn {
        ViewFn::from(move || view! { <UnknownDevice id /> })
    }
}

#[component]
fn UnknownDevice(id: ModuleId) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let module = Memo::new(move |_| session.module(id));
    let station = module.get_untracked().map(|module| module.station);
    let explorer = station
        .filter(|station| station.protocol == Protocol::Modbus)
        .map(|Station { address, .. }| {
            view! {
                <Show
                    when=move || session.is_listening()
                    fallback=move || view! { <Explorer id address /> }
                >
                    <Card title=tr!(words, "listen.registers", address = address)>
                        <OverheardRegisters address device=Some(id) />
                    </Card>
                </Show>
            }
        });
    view! {
        <Likenesses id module />
        <div class="columns">
            <IntroductionCard id module />
            <AssignmentCard id />
        </div>
        {explorer}
    }
}
