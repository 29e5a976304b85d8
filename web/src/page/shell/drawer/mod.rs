//! The panel that slides up from below.

mod health;
mod simulator;
mod terminals;
mod traffic;

use crate::page::state::{DrawerTab, tr, use_navigation, use_session, use_words};
use crate::page::widgets::Tabs;
use health::HealthPanel;
use leptos::either::EitherOf3;
use leptos::prelude::*;
use simulator::SimulatorPanel;
use traffic::TrafficPanel;

#[component]
pub fn Drawer() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let navigation = use_navigation();
    let current = Memo::new(move |_| {
        navigation
            .drawer
            .get()
            .filter(|&tab| tab != DrawerTab::Simulator || session.is_simulated())
    });
    let on_choose = Callback::new(move |tab| {
        let is_open = current.get_untracked() == Some(tab);
        navigation
            .drawer
            .set(if is_open { None } else { Some(tab) });
    });
    let tabs = move || {
        let mut options = vec![
            (DrawerTab::Traffic, tr!(words, "traffic.title")),
            (DrawerTab::Health, tr!(words, "health.title")),
        ];
        if session.is_simulated() {
            options.push((DrawerTab::Simulator, tr!(words, "top.simulator")));
        }
        view! { <Tabs options current=current.into() on_choose /> }
    };
    let rate = session.part(|state| state.polls_per_second);
    let panel = |tab: DrawerTab| {
        let content = match tab {
            DrawerTab::Traffic => EitherOf3::A(view! { <TrafficPanel /> }),
            DrawerTab::Health => EitherOf3::B(view! { <HealthPanel /> }),
            DrawerTab::Simulator => EitherOf3::C(view! { <SimulatorPanel /> }),
        };
        view! {
            <div class="drawer stack" tabindex="0">
                {content}
            </div>
        }
    };
    view! {
        <footer>
            <div class="row">
                {tabs}
                <span class="hint push">
                    {move || rate.get().map(|rate| tr!(words, "health.rate", rate = rate))}
                </span>
            </div>
            <For each=move || current.get() key=|tab| *tab children=panel />
        </footer>
    }
}
