//! The frame of the workspace, round whichever screen is on show.

mod addresses;
mod drawer;
mod guard;
mod keep_alive;
mod motor_stop;
mod notices;
mod other_screens;
mod preferences_form;
mod safe_levels;
mod sidebar;
mod stray_input;
mod top_bar;
mod unit_question;
mod update;

use crate::page::browser::preferences;
use crate::page::screens::module::ModuleScreen;
use crate::page::screens::overview::OverviewScreen;
use crate::page::screens::welcome::WelcomeScreen;
use crate::page::shared::resume::provide_resumer;
use crate::page::shared::scanner::provide_scanner;
use crate::page::state::{
    Screen, tr, use_client, use_navigation, use_session, use_toasts, use_words,
};
use crate::page::widgets::{Later, Overlay, Tabs};
use addresses::follow_the_address;
use drawer::Drawer;
use guard::guard_the_window;
use keep_alive::{keep_the_storage, keep_the_tab_alive};
use leptos::either::EitherOf3;
use leptos::prelude::*;
use motor_stop::{StopAlarm, StopInDialog};
use notices::{Notices, announce_lost_changes};
use other_screens::{other_screen, paper_screen};
use preferences_form::apply_theme;
use sidebar::Sidebar;
use stray_input::ignore_repeated_presses;
use top_bar::TopBar;
use unit_question::UnitQuestionDialog;
use update::provide_update;

#[component]
pub fn App() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let navigation = use_navigation();
    let toasts = use_toasts();
    provide_scanner();
    provide_resumer();
    follow_the_address();
    provide_update();
    guard_the_window();
    ignore_repeated_presses();
    keep_the_tab_alive();
    keep_the_storage();
    announce_lost_changes();
    apply_theme(&preferences::get("theme").unwrap_or_default());
    // The worker polls the module on show first. Without a connection there is nothing to tell.
    let shown = Memo::new(move |_| navigation.shown_module());
    Effect::new(move || {
        let watching = client.watch(shown.get());
        toasts.spawn(async { watching.await.or(Ok(())) });
    });
    view! {
        <For
            each=move || [words.language()]
            key=|language| language.tag()
            children=|_| view! { <Workspace /> }
        />
    }
}

#[component]
fn Workspace() -> impl IntoView {
    let session = use_session();
    let navigation = use_navigation();
    let main = NodeRef::<leptos::html::Main>::new();
    let shown = Memo::new(move |_| {
        (
            navigation.screen(),
            navigation.shows_paper(),
            navigation.shown_module(),
        )
    });
    Effect::new(move || {
        shown.get();
        if let Some(main) = main.get() {
            main.set_scroll_top(0.0);
        }
    });
    view! {
        <div class="app" class:menu-open=navigation.is_menu_open>
            <StopAlarm />
            <TopBar />
            <div class="workspace">
                <Show when=move || session.is_connected()>
                    <Sidebar />
                </Show>
                <div class="middle">
                    <ScreenTabs />
                    <main tabindex="0" node_ref=main on:focusin=move |_| navigation.stay()>
                        <Notices />
                        <Show when=move || !navigation.shows_paper() fallback=PaperView>
                            <CurrentScreen />
                        </Show>
                    </main>
                </div>
            </div>
            <Drawer />
            <Overlay always_in_reach=StopInDialog />
            <UnitQuestionDialog />
        </div>
    }
}

#[component]
fn ScreenTabs() -> impl IntoView {
    let words = use_words();
    let navigation = use_navigation();
    let options = vec![
        (Screen::Overview, tr!(words, "nav.overview")),
        (Screen::Module, tr!(words, "nav.module")),
        (Screen::Trends, tr!(words, "nav.trends")),
        (Screen::Site, tr!(words, "nav.site")),
        (Screen::Records, tr!(words, "nav.records")),
        (Screen::Console, tr!(words, "nav.console")),
        (Screen::Listen, tr!(words, "nav.listen")),
        (Screen::Devices, tr!(words, "nav.devices")),
        (Screen::Help, tr!(words, "nav.help")),
    ];
    let current = Signal::derive(move || Some(navigation.screen()));
    let on_choose = Callback::new(move |screen| navigation.go_to(screen));
    view! {
        <nav aria-label=tr!(words, "nav.name")>
            <Tabs options current on_choose />
        </nav>
    }
}

#[component]
fn CurrentScreen() -> impl IntoView {
    let session = use_session();
    let navigation = use_navigation();
    let content = move |screen| match screen {
        Screen::Overview => EitherOf3::A(view! {
            <Show when=move || session.is_connected() fallback=WelcomeScreen>
                <OverviewScreen />
            </Show>
        }),
        Screen::Module => EitherOf3::B(view! {
            <Show when=move || session.is_connected() fallback=WelcomeScreen>
                <ModuleScreen />
            </Show>
        }),
        other => EitherOf3::C(view! { <Later view=other_screen(other) /> }),
    };
    view! { <For each=move || [navigation.screen()] key=|screen| *screen children=content /> }
}

#[component]
fn PaperView() -> impl IntoView {
    let navigation = use_navigation();
    move || {
        navigation
            .paper()
            .map(|paper| view! { <Later view=paper_screen(paper) /> })
    }
}
