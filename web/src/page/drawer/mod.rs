//! The panel that slides up from below.

mod health;
mod simulator;
mod traffic;

pub use traffic::listen_button;

use super::prelude::*;
use super::state::Drawer;
use busbench_link::Medium;

pub fn drawer() -> AnyView {
    let app = app();
    let is_simulated = move || app.medium.get() == Some(Medium::Simulator);
    let switches = keyed(is_simulated, move |is_simulated| {
        let options = [
            (Drawer::Traffic, tr!("traffic.title")),
            (Drawer::Health, tr!("health.title")),
        ]
        .into_iter()
        .chain(is_simulated.then(|| (Drawer::Simulator, tr!("top.simulator"))));
        tabs(
            "tabs",
            options.collect(),
            move || app.drawer.get(),
            move |chosen| {
                app.drawer
                    .set(Some(chosen).filter(|&chosen| app.drawer.get() != Some(chosen)))
            },
        )
    });
    let rate = app.part(|session| session.polls_per_second);
    let rate = live_text(move || {
        rate.get()
            .map(|rate| tr!("health.rate", rate = rate))
            .unwrap_or_default()
    });
    let content = keyed(
        move || {
            app.drawer
                .get()
                .filter(|&drawer| drawer != Drawer::Simulator || is_simulated())
        },
        |drawer| {
            let content = match drawer {
                None => return nothing(),
                Some(Drawer::Traffic) => traffic::panel(),
                Some(Drawer::Health) => health::panel(),
                Some(Drawer::Simulator) => simulator::panel(),
            };
            view! { <div class="drawer stack" tabindex="0">{content}</div> }.into_any()
        },
    );
    view! { <footer>{row(vec![switches, span("hint push", rate)])}{content}</footer> }.into_any()
}
