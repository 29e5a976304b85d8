//! The status bar, and the panel that slides up from it.

mod habits;
mod health;
mod messages;
mod simulator;
mod terminals;
mod traffic;

use crate::page::state::{
    DrawerTab, tr, use_dialogs, use_navigation, use_session, use_toasts, use_words,
};
use crate::page::widgets::{Tabs, ToastList};
use health::HealthPanel;
use leptos::either::EitherOf4;
use leptos::prelude::*;
use messages::MessagesPanel;
use simulator::SimulatorPanel;
use traffic::TrafficPanel;

#[component]
pub fn Drawer() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let navigation = use_navigation();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let offered = Memo::new(move |_| {
        let mut options = Vec::new();
        if session.is_connected() {
            options.push((DrawerTab::Traffic, tr!(words, "traffic.title")));
            options.push((DrawerTab::Health, tr!(words, "health.title")));
        }
        if session.is_simulated() {
            options.push((DrawerTab::Simulator, tr!(words, "top.simulator")));
        }
        if let count @ 1.. = toasts.kept().len() {
            options.push((
                DrawerTab::Messages,
                tr!(words, "messages.title", count = count),
            ));
        }
        options
    });
    let current = Memo::new(move |_| {
        navigation
            .drawer
            .get()
            .filter(|tab| offered.read().iter().any(|(own, _)| own == tab))
    });
    let on_choose = Callback::new(move |tab| {
        let is_open = current.get_untracked() == Some(tab);
        navigation
            .drawer
            .set(if is_open { None } else { Some(tab) });
    });
    let tabs = move || view! { <Tabs options=offered.get() current=current.into() on_choose /> };
    let rate = session.part(|state| state.polls_per_second);
    let panel = |tab: DrawerTab| {
        let content = match tab {
            DrawerTab::Traffic => EitherOf4::A(view! { <TrafficPanel /> }),
            DrawerTab::Health => EitherOf4::B(view! { <HealthPanel /> }),
            DrawerTab::Simulator => EitherOf4::C(view! { <SimulatorPanel /> }),
            DrawerTab::Messages => EitherOf4::D(view! { <MessagesPanel /> }),
        };
        view! {
            <div class="drawer stack" tabindex="0">
                {content}
            </div>
        }
    };
    view! {
        <footer>
            <div class="row status">
                {tabs}<Show when=move || !dialogs.is_open()>
                    <ToastList />
                </Show>
                <span class="hint push rate">
                    {move || rate.get().map(|rate| tr!(words, "health.rate", rate = rate))}
                </span>
            </div>
            <For each=move || current.get() key=|tab| *tab children=panel />
        </footer>
    }
}
