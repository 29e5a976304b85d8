//! The frame of the workspace.

use super::prelude::*;
use super::state::Drawer;
use super::{
    client, console, control, devices, drawer, help, module, offline, records, sidebar, site,
    trends, welcome,
};
use busbench_link::Medium;
use busbench_master::{Cause, LinkState, Unfinished};
use busbench_text::Language;
use leptos::prelude::{document, window};
use wasm_bindgen::prelude::*;

pub fn shell() -> AnyView {
    let app = app();
    let screens = vec![
        (Screen::Module, tr!("nav.module")),
        (Screen::Trends, tr!("nav.trends")),
        (Screen::Site, tr!("nav.site")),
        (Screen::Records, tr!("nav.records")),
        (Screen::Console, tr!("nav.console")),
        (Screen::Devices, tr!("nav.devices")),
        (Screen::Help, tr!("nav.help")),
    ];
    let navigation = tabs(
        "tabs",
        screens,
        move || Some(app.screen.get()),
        move |screen| app.go_to(screen),
    );
    let is_connected = move || app.medium.get().is_some();
    let content = keyed(
        move || (app.screen.get(), app.paper.read().is_some()),
        move |(screen, _)| match (screen, app.paper.get()) {
            (_, Some(paper)) => paper_view(paper()),
            (Screen::Module, _) => keyed(is_connected, |is_connected| {
                if is_connected {
                    module::screen()
                } else {
                    welcome::screen()
                }
            }),
            (Screen::Trends, _) => trends::screen(),
            (Screen::Site, _) => site::screen(),
            (Screen::Records, _) => records::screen(),
            (Screen::Console, _) => console::screen(),
            (Screen::Devices, _) => devices::screen(),
            (Screen::Help, _) => help::screen(),
        },
    );
    let main = NodeRef::<leptos::html::Main>::new();
    let shown = memo(move || {
        (
            app.screen.get(),
            app.paper.read().is_some(),
            app.selected.get(),
        )
    });
    Effect::new(move || {
        shown.with(|_| ());
        main.get().inspect(|main| main.set_scroll_top(0.0));
    });
    view! {
        <div class="app">
            <header class:armed=move || app.in_control.get()>{top_bar()}</header>
            <div class="workspace">
                {when(is_connected, sidebar::sidebar)}
                <div class="middle">
                    <nav aria-label=tr!("nav.name")>{navigation}</nav>
                    <main tabindex="0" node_ref=main>{block("stack notices", vec![offline::update_banner(), notices()])}{content}</main>
                </div>
            </div>
            {when(is_connected, drawer::drawer)}
            {dialog_host()}
        </div>
    }
    .into_any()
}

fn paper_view(paper: AnyView) -> AnyView {
    let actions = vec![
        Button::new(tr!("page.back")).on(|| app().paper.set(None)),
        Button::new(tr!("page.print"))
            .primary()
            .on(|| drop(window().print())),
    ];
    stack(vec![
        block("row unprinted", actions),
        block("paper stack", vec![paper]),
    ])
}

fn top_bar() -> AnyView {
    let app = app();
    let connection = keyed(
        move || app.medium.get(),
        |medium| {
            let Some(medium) = medium else {
                return nothing();
            };
            let name = match medium {
                Medium::Serial => tr!("top.adapter"),
                Medium::Simulator => tr!("top.simulator"),
                Medium::Gateway | Medium::ModbusTcp => tr!("top.network"),
            };
            let leave = Button::new(tr!("top.disconnect"))
                .on(|| control::let_go(tr!("top.disconnect"), async || calls::disconnect().await));
            row(vec![span("medium", plain(name)), leave, health_chip()])
        },
    );
    let controls = when(move || app.medium.get().is_some(), control::controls);
    view! { <h1><img src="icon.svg" alt="" width="24" height="24" />"Busbench"</h1>{connection}{block("row push", vec![controls, preferences()])} }.into_any()
}

fn health_chip() -> AnyView {
    let (link, diagnoses) = (
        app().part(|session| Some(session.link.clone())),
        app().part(|session| session.diagnoses.clone()),
    );
    let chip = live(move || {
        match (
            link.get(),
            diagnoses
                .read()
                .iter()
                .filter(|diagnosis| diagnosis.cause != Cause::Echo)
                .count(),
        ) {
            (Some(LinkState::Lost(_)), _) => badge(Tone::Bad, tr!("top.lost")),
            (Some(LinkState::Listening(_)), _) => badge(Tone::Info, tr!("traffic.listening")),
            (_, 0) => badge(Tone::Good, tr!("top.healthy")),
            (_, count) => badge(Tone::Warning, tr!("top.problems", count = count)),
        }
    });
    Button::with(chip)
        .class("quiet")
        .on(|| app().drawer.set(Some(Drawer::Health)))
}

fn preferences() -> AnyView {
    let apply_theme = |theme: &str| browser::set_root_attribute("data-theme", theme);
    apply_theme(&browser::preference("theme").unwrap_or_default());
    Button::new(tr!("top.preferences")).on(move || {
        open_dialog(tr!("top.preferences"), move || {
            let (language, theme) = (
                RwSignal::new(app().language.get()),
                RwSignal::new(browser::preference("theme").unwrap_or_default()),
            );
            Effect::watch(
                move || language.get(),
                |&language, _, _| {
                    browser::prefer("language", language.tag());
                    close_dialog();
                    app().set_language(language);
                },
                false,
            );
            Effect::new(move || {
                browser::prefer("theme", &theme.read());
                apply_theme(&theme.read());
            });
            let themes = vec![
                (String::new(), tr!("theme.system")),
                ("light".into(), tr!("theme.light")),
                ("dark".into(), tr!("theme.dark")),
            ];
            block(
                "fields",
                vec![
                    select(
                        tr!("top.language"),
                        Language::ALL
                            .map(|language| (language, language.own_name().into()))
                            .into(),
                        language,
                    ),
                    select(tr!("top.theme"), themes, theme),
                    records::dialect_field(),
                ],
            )
        });
    })
}

/// What must be seen on any screen.
fn notices() -> AnyView {
    let app = app();
    let link = app.part(|session| Some(session.link.clone()));
    let rival = app.part(|session| {
        session
            .diagnoses
            .iter()
            .find(|diagnosis| diagnosis.cause == Cause::OtherMaster)
            .cloned()
    });
    let guided = app.part(|session| session.guide.as_ref().map(|guide| guide.module));
    let link_notice = live(move || match (link.get(), rival.get()) {
        (Some(LinkState::Lost(cause)), _) => note(Tone::Bad, say(&cause)),
        (Some(LinkState::Listening(line)), _) => banner(
            Tone::Info,
            tr!("traffic.listening-at", line = Text::plain(line)),
            vec![drawer::listen_button()],
        ),
        (_, Some(rival)) => banner(
            Tone::Warning,
            format!("{} {}", say(&rival.words().0), say(&rival.words().1)),
            vec![drawer::listen_button()],
        ),
        _ => nothing(),
    });
    let problem = keyed(
        move || app.library.read().problem.clone(),
        |problem| problem.map_or_else(nothing, |problem| note(Tone::Warning, say(&problem))),
    );
    let open = move || {
        // A procedure that is under way has its journal too, and is not unfinished.
        let is_busy = |item: &Unfinished| {
            if item.is_calibration {
                guided.get().is_some()
            } else {
                app.dialog.read().is_some()
            }
        };
        let is_here = |item: &&Unfinished| {
            app.medium.get().map_or(!item.simulated, |medium| {
                item.simulated == (medium == Medium::Simulator)
            })
        };
        app.library
            .read()
            .unfinished
            .iter()
            .filter(is_here)
            .filter(|item| !is_busy(item))
            .cloned()
            .collect::<Vec<_>>()
    };
    let elsewhere = move || {
        guided
            .get()
            .filter(|&id| app.selected.get() != Some(id) || app.screen.get() != Screen::Module)
    };
    let guide_notice = keyed(elsewhere, move |id| {
        id.map_or_else(nothing, |id| {
            banner(
                Tone::Info,
                tr!("guide.elsewhere"),
                vec![Button::new(tr!("page.show")).on(move || app.open_module(id))],
            )
        })
    });
    all(vec![
        link_notice,
        problem,
        guide_notice,
        keyed(open, |items| {
            all(items.into_iter().map(unfinished).collect())
        }),
    ])
}

fn unfinished(item: Unfinished) -> AnyView {
    let (key, own) = (item.key.clone(), item.key);
    let finish = if item.is_calibration {
        Button::new(tr!("unfinished.put-back"))
            .writes()
            .run(async move || {
                calls::undo_calibration(key.clone()).await?;
                app().toast(Tone::Good, text!("unfinished.is-back"));
                Ok(())
            })
    } else {
        Button::new(tr!("unfinished.look"))
            .disabled(|| app().medium.get().is_none())
            .run(async move || module::look_again(key.clone()).await.map(drop))
    };
    banner(
        Tone::Warning,
        say(&item.what),
        vec![
            finish,
            Button::new(tr!("page.dismiss")).run(async move || calls::discard(own.clone()).await),
        ],
    )
}

/// Takes the page over after a panic, here or in the worker. Leptos may be what broke, so this does without it.
pub fn show_crash(detail: &str) {
    client::shut_down();
    let document = document();
    let Some(body) = document
        .body()
        .filter(|_| document.get_element_by_id("crash").is_none())
    else {
        return;
    };
    body.set_text_content(None);
    let add = |parent: &web_sys::Element, tag: &str, text: &str| {
        let element = document.create_element(tag).ok()?;
        element.set_text_content(Some(text));
        parent.append_child(&element).ok().map(|_| element)
    };
    let Some(panel) = add(&body, "main", "") else {
        return;
    };
    panel.set_id("crash");
    panel.set_class_name("card stack");
    for (tag, text) in [
        ("h1", tr!("crash.title")),
        ("p", tr!("crash.meaning")),
        ("pre", detail.into()),
    ] {
        add(&panel, tag, &text);
    }
    // The browser's own function, since no more of this module may be able to run.
    let reload = js_sys::Reflect::get(&window().location(), &"reload".into()).map(|reload| {
        reload
            .unchecked_into::<js_sys::Function>()
            .bind0(&window().location())
    });
    if let (Some(button), Ok(reload)) = (add(&panel, "button", &tr!("crash.restart")), reload) {
        button.set_class_name("primary");
        button
            .add_event_listener_with_callback("click", reload.unchecked_ref())
            .ok();
    }
    window().set_onbeforeunload(None);
}
