//! A device that answers, and has no description.

mod explorer;
mod introduction;

use super::unit::AssignmentCard;
use crate::page::state::{loaded_later, use_session};
use busbench_master::ModuleId;
use busbench_protocol::Protocol;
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
    let session = use_session();
    let module = Memo::new(move |_| session.module(id));
    let station = module.get_untracked().map(|module| module.station);
    let explorer = station
        .filter(|station| station.protocol == Protocol::Modbus)
        .map(|station| view! { <Explorer id address=station.address /> });
    view! {
        <Likenesses id module />
        <div class="columns">
            <IntroductionCard id module />
            <AssignmentCard id />
        </div>
        {explorer}
    }
}
