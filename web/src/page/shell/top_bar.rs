//! The connection, control, and the buttons that stop things.

use super::motor_stop::MotorStop;
use super::preferences_form::PreferencesForm;
use super::safe_levels::AllSafeButton;
use crate::page::shared::control::use_control;
use crate::page::state::{
    DrawerTab, Tone, tr, use_client, use_dialogs, use_navigation, use_pending_edits, use_session,
    use_toasts, use_words,
};
use crate::page::widgets::{Badge, Button, Icon, IconButton};
use busbench_link::Medium;
use busbench_master::{Cause, LinkState};
use leptos::prelude::*;

#[component]
pub fn TopBar() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let dialogs = use_dialogs();
    let is_menu_open = use_navigation().is_menu_open;
    let open_preferences = move || dialogs.open(tr!(words, "top.preferences"), PreferencesForm);
    view! {
        <header class:armed=session.in_control class:connected=move || session.is_connected()>
            <Show when=move || session.is_connected()>
                <div class="menu-button">
                    <IconButton
                        icon=Icon::Menu
                        name=tr!(words, "top.menu")
                        pressed=is_menu_open
                        on_press=move || is_menu_open.set(!is_menu_open.get())
                    />
                </div>
            </Show>
            <h1>
                <img src="icon.svg" alt="" width="24" height="24" />
                "Busbench"
            </h1>
            <Show when=move || session.is_connected()>
                <Connection />
            </Show>
            <div class="row push">
                <Show when=move || session.is_connected()>
                    <StopButtons />
                    <ControlSwitch />
                </Show>
                <Button class="in-menu" on_press=open_preferences>
                    {tr!(words, "top.preferences")}
                </Button>
            </div>
        </header>
    }
}

#[component]
fn Connection() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let navigation = use_navigation();
    let control = use_control();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let pending = use_pending_edits();
    let name = move || {
        session.medium.get().map(|medium| match medium {
            Medium::Serial => tr!(words, "top.adapter"),
            Medium::Simulator => tr!(words, "top.simulator"),
            Medium::Gateway | Medium::ModbusTcp => tr!(words, "top.network"),
        })
    };
    let disconnect = move || {
        toasts.spawn(async move {
            let (action, count) = (tr!(words, "top.disconnect"), untrack(|| pending.count()));
            let warning = dialogs.ask(
                action.clone(),
                tr!(words, "settings.discard"),
                tr!(words, "settings.will-be-lost", count = count),
            );
            if count == 0 || warning.await {
                control.let_go(action, move || client.disconnect());
            }
            Ok(())
        })
    };
    let problems = session.part(|state| {
        state
            .diagnoses
            .iter()
            .filter(|diagnosis| diagnosis.cause != Cause::Echo)
            .count()
    });
    let has_answers = session.part(|state| state.counters.answers > 0);
    let stale = session.part(|state| {
        state
            .modules
            .iter()
            .filter(|module| module.is_stale)
            .count()
    });
    let health = move || {
        let (tone, text) = match (session.link.get(), problems.get()) {
            (Some(LinkState::Lost(_)), _) => (Tone::Bad, tr!(words, "top.lost")),
            (Some(LinkState::Listening(_)), _) => (Tone::Info, tr!(words, "traffic.listening")),
            (_, 0) if stale.get() > 0 => {
                (Tone::Warning, tr!(words, "top.stale", count = stale.get()))
            }
            (_, 0) if !has_answers.get() => (Tone::Info, tr!(words, "top.no-answers")),
            (_, 0) => (Tone::Good, tr!(words, "top.healthy")),
            (_, count) => (Tone::Warning, tr!(words, "top.problems", count = count)),
        };
        view! { <Badge tone text /> }
    };
    view! {
        <div class="row in-menu">
            <span class="medium">{name}</span>
            <Button on_press=disconnect>{tr!(words, "top.disconnect")}</Button>
            <Button class="quiet" on_press=move || navigation.drawer.set(Some(DrawerTab::Health))>
                {health}
            </Button>
        </div>
    }
}

#[component]
fn StopButtons() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let toasts = use_toasts();
    let patterns = session.part(|state| state.patterns.len());
    view! {
        <Show when=move || patterns.get() != 0>
            <Button
                class="repeats while-in-control"
                on_press=move || { toasts.spawn(client.stop_patterns()) }
            >
                {move || tr!(words, "control.stop-patterns", count = patterns.get())}
            </Button>
        </Show>
        <Show when=move || session.in_control.get()>
            <AllSafeButton />
        </Show>
        <MotorStop />
    }
}

#[component]
fn ControlSwitch() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let toasts = use_toasts();
    let control = use_control();
    let toggle = move |_| {
        if session.in_control.get_untracked() {
            control.let_go(tr!(words, "control.give-up"), move || client.control(false));
        } else {
            toasts.spawn(client.control(true));
        }
    };
    view! {
        <button
            class="switch"
            type="button"
            role="switch"
            aria-checked=move || session.in_control.get().to_string()
            disabled=move || !session.is_open()
            on:click=toggle
        >
            <span class="track" aria-hidden="true"></span>
            {tr!(words, "control.take")}
        </button>
    }
}
