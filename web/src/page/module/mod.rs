//! The open module: its live values first, then tabs.

mod calibration;
mod channels;
mod details;
mod guide;
mod motor;
mod patterns;
mod relocate;
mod settings;

pub use details::label_fields;
pub use relocate::{look_again, relocate_to};
pub use settings::SettingsForm;

use super::prelude::*;
use busbench_devices::{Description, Family, Param, Role, Values};
use busbench_protocol::Protocol;

/// What every part of the module's screen draws from.
#[derive(Clone, Copy)]
struct Open {
    id: ModuleId,
    description: &'static Description,
    protocol: Protocol,
    module: Memo<Option<ModuleView>>,
    values: Memo<Values>,
}

#[derive(Clone, Copy, PartialEq)]
enum Tab {
    Settings,
    Patterns,
    Calibration,
    Details,
}

impl Open {
    fn has(self, test: impl Fn(&ModuleView) -> bool) -> bool {
        self.module.read().as_ref().is_some_and(test)
    }

    /// The parameters with one of `roles` that the module has, as it is set up.
    fn offered(self, roles: &[Role]) -> Vec<&'static Param> {
        let params = self
            .description
            .params()
            .iter()
            .filter(|param| roles.contains(&param.role));
        params
            .filter(|param| {
                self.description
                    .offers(param, self.protocol, &self.values.read())
            })
            .collect()
    }

    fn show(self, param: &Param) -> String {
        self.values
            .with(|values| say(&param.show(values.get(&param.key), values)))
    }

    fn command(self, key: &'static str) -> impl AsyncFn() -> Result<()> + Copy {
        async move || calls::command(self.id, key.into()).await
    }
}

/// `Dampers (PRE-4AO)`, or `PRE-4AO #3`.
pub fn name_of(module: &ModuleView) -> String {
    match module.labels.module.name.as_str() {
        "" => format!("{} #{}", say(&module.title), module.station.address),
        name => format!("{name} ({})", say(&module.title)),
    }
}

/// A channel's number, with the user's name for it.
pub fn value_name(module: Option<&ModuleView>, param: &Param) -> String {
    let Some(channel) = param.channel else {
        return say(&param.label);
    };
    match module
        .and_then(|module| module.labels.channels.get(&channel))
        .filter(|label| !label.name.is_empty())
    {
        Some(label) => format!("{channel} · {}", label.name),
        None => tr!("module.channel", channel = channel),
    }
}

pub fn screen() -> AnyView {
    let app = app();
    let tab = RwSignal::new(Tab::Settings);
    let identity = move || {
        app.module(app.selected.get()?)
            .map(|module| (module.id, module.description, module.station.protocol))
    };
    keyed(identity, move |identity| {
        let Some((id, model, protocol)) = identity else {
            return empty();
        };
        let module = memo(move || app.module(id));
        let Some(description) = model.as_deref().and_then(describe) else {
            return stack(vec![head(module, nothing()), details::unknown(id)]);
        };
        let open = Open {
            id,
            description,
            protocol,
            module,
            values: memo(move || app.values_of(id)),
        };
        let live = if description.family == Some(Family::WadStep) {
            motor::panel(open)
        } else {
            channels::panel(open)
        };
        stack(vec![
            head(module, flash(open)),
            warnings(open),
            live,
            lower_half(open, tab),
        ])
    })
}

fn empty() -> AnyView {
    let scan = app().part(|session| session.scan.as_ref().map(|scan| scan.is_running));
    let words = live(move || match scan.get() {
        None => all(vec![
            title(plain(tr!("module.none-title"))),
            paragraph(tr!("module.none")),
        ]),
        Some(true) => all(vec![
            title(plain(tr!("module.looking-title"))),
            paragraph(tr!("module.looking")),
        ]),
        Some(false) => all(vec![
            title(plain(tr!("module.none-found-title"))),
            paragraph(tr!("module.none-found")),
        ]),
    });
    block("welcome stack", vec![words])
}

fn head(module: Memo<Option<ModuleView>>, actions: AnyView) -> AnyView {
    let text = move |pick: fn(&ModuleView) -> String| {
        live_text(move || module.read().as_ref().map(pick).unwrap_or_default())
    };
    let name = text(|module| {
        if module.labels.module.name.is_empty() {
            say(&module.title)
        } else {
            name_of(module)
        }
    });
    let about = text(|module| {
        let summary = module
            .description
            .as_deref()
            .and_then(describe)
            .map(|own| [own.maker.clone(), say(&own.summary)]);
        let parts = [place_name(module.station)]
            .into_iter()
            .chain(summary.into_iter().flatten());
        parts
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join(" · ")
    });
    block(
        "row module-head",
        vec![
            block("", vec![title(name), block("hint", vec![about])]),
            block("row push", vec![actions]),
        ],
    )
}

fn flash(open: Open) -> AnyView {
    let has = |key| {
        open.description
            .param(key)
            .is_some_and(|param| param.is_editable() || param.role == Role::Command)
    };
    let save = async move || {
        calls::command(open.id, "save".into()).await?;
        app().toast(Tone::Good, text!("module.saved"));
        Ok(())
    };
    let save = match open.description.family {
        _ if !has("save") => nothing(),
        Some(Family::WadEco) => Button::new(tr!("label.save")).writes().on(move || {
            confirm(
                tr!("label.save"),
                tr!("label.save"),
                || paragraph(tr!("module.eco-save")),
                save,
            )
        }),
        _ => Button::new(tr!("label.save")).writes().run(save),
    };
    let reload = move || {
        confirm(
            tr!("label.reload"),
            tr!("label.reload"),
            || paragraph(tr!("module.reload-help")),
            open.command("reload"),
        )
    };
    let is_movable = open
        .description
        .param("line.address")
        .is_some_and(|address| address.access == busbench_devices::Access::ReadWrite);
    all(vec![
        when(
            move || open.has(|module| !module.unsaved.is_empty()),
            || badge(Tone::Warning, tr!("module.unsaved-to-flash")),
        ),
        save,
        if has("reload") {
            Button::new(tr!("label.reload")).writes().on(reload)
        } else {
            nothing()
        },
        if is_movable {
            Button::new(tr!("relocate.open"))
                .writes()
                .on(move || relocate_to(open.id, None))
        } else {
            nothing()
        },
    ])
}

fn warnings(open: Open) -> AnyView {
    let stale = when(
        move || open.has(|module| module.is_stale),
        || note(Tone::Warning, tr!("module.stale-help")),
    );
    let faults = open
        .description
        .with_role(Role::Fault)
        .filter(|fault| fault.channel.is_none())
        .map(|fault| {
            when(
                move || open.values.read().get(&fault.key).is_on(),
                move || {
                    let reset = open.description.param("reset_watchdog").map(|reset| {
                        Button::new(say(&reset.label))
                            .writes()
                            .run(open.command("reset_watchdog"))
                    });
                    banner(
                        Tone::Bad,
                        format!(
                            "{}. {}",
                            say(&fault.label),
                            fault.help.as_ref().map(say).unwrap_or_default()
                        ),
                        reset.into_iter().collect(),
                    )
                },
            )
        });
    let is_limited =
        open.description.family == Some(Family::PreTemperature) && open.protocol == Protocol::Dcon;
    all([stale]
        .into_iter()
        .chain(faults)
        .chain(is_limited.then(|| note(Tone::Info, tr!("undocumented.temperature-dcon"))))
        .collect())
}

fn lower_half(open: Open, tab: RwSignal<Tab>) -> AnyView {
    let has = |roles: &[Role]| {
        open.description.params().iter().any(|param| {
            roles.contains(&param.role) && param.exists_on(open.protocol) && !param.is_flag()
        })
    };
    let options = [
        (
            open.description
                .settings()
                .any(|param| param.exists_on(open.protocol)),
            Tab::Settings,
            tr!("module.settings"),
        ),
        (has(&[Role::Output]), Tab::Patterns, tr!("module.patterns")),
        (
            has(&[Role::Output, Role::Input]),
            Tab::Calibration,
            tr!("module.calibration"),
        ),
        (true, Tab::Details, tr!("module.details")),
    ];
    let options: Vec<(Tab, String)> = options
        .into_iter()
        .filter(|(is_offered, ..)| *is_offered)
        .map(|(_, tab, name)| (tab, name))
        .collect();
    let is_guided = app()
        .part(|session| session.guide.as_ref().map(|guide| guide.module))
        .get_untracked()
        == Some(open.id);
    if is_guided || !options.iter().any(|(own, _)| *own == tab.get_untracked()) {
        tab.set(if is_guided {
            Tab::Calibration
        } else {
            options[0].0
        });
    }
    let content = keyed(
        move || tab.get(),
        move |tab| match tab {
            Tab::Settings => settings::panel(open),
            Tab::Patterns => patterns::panel(open),
            Tab::Calibration => calibration::panel(open),
            Tab::Details => details::panel(open),
        },
    );
    let choose = move |chosen| {
        tab.set(chosen);
        // Under many channels, a tab would open out of sight.
        browser::reveal(".tabbed");
    };
    block(
        "stack tabbed",
        vec![
            tabs("tabs", options, move || Some(tab.get()), choose),
            content,
        ],
    )
}
