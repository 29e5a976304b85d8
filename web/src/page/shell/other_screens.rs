//! The screens that the main job does without.

use crate::page::screens::certificate::CertificateScreen;
use crate::page::screens::console::ConsoleScreen;
use crate::page::screens::devices::DevicesScreen;
use crate::page::screens::help::HelpScreen;
use crate::page::screens::listen::ListenScreen;
use crate::page::screens::records::RecordsScreen;
use crate::page::screens::report::CommissioningReport;
use crate::page::screens::site::SiteScreen;
use crate::page::screens::trends::TrendsScreen;
use crate::page::state::{Paper, Screen, loaded_later};
use leptos::prelude::*;

loaded_later! {
    part = screens;
    pub fn other_screen(screen: Screen) -> ViewFn {
        match screen {
            Screen::Trends => ViewFn::from(TrendsScreen),
            Screen::Site => ViewFn::from(SiteScreen),
            Screen::Records => ViewFn::from(RecordsScreen),
            Screen::Console => ViewFn::from(ConsoleScreen),
            Screen::Listen => ViewFn::from(ListenScreen),
            Screen::Devices => ViewFn::from(DevicesScreen),
            Screen::Help => ViewFn::from(HelpScreen),
            Screen::Overview | Screen::Module => ViewFn::default(),
        }
    }
}

loaded_later! {
    part = screens;
    pub fn paper_screen(paper: Paper) -> ViewFn {
        ViewFn::from(move || match paper.clone() {
            Paper::Certificate(id) => view! { <CertificateScreen id /> }.into_any(),
            Paper::Report(site, source) => view! { <CommissioningReport site source /> }.into_any(),
        })
    }
}
