//! Identity, terminals, names, and what is only assumed.

use super::Open;
use crate::page::prelude::*;
use crate::page::site;
use crate::page::state::with_catalog;
use busbench_devices::{Description, Role};
use busbench_master::{Label, Labels};

pub(super) fn panel(open: Open) -> AnyView {
    let (description, id) = (open.description, open.id);
    let info = open.offered(&[Role::Info, Role::Line]);
    let (each, shared): (Vec<_>, Vec<_>) =
        info.into_iter().partition(|param| param.channel.is_some());
    let shown = |param: &'static busbench_devices::Param| live_text(move || open.show(param));
    let columns: Vec<_> = each
        .iter()
        .filter(|param| param.channel == each[0].channel)
        .collect();
    let channels = (!each.is_empty()).then(|| {
        let line = |params: &[&'static busbench_devices::Param]| {
            [plain(params[0].channel.unwrap_or(0).to_string())]
                .into_iter()
                .chain(params.iter().map(|param| shown(param)))
                .collect()
        };
        table(
            [tr!("record.channel")]
                .into_iter()
                .chain(columns.iter().map(|param| say(&param.label)))
                .collect(),
            each.chunks(columns.len()).map(line).collect(),
        )
    });
    // Save, reload and the watchdog's reset have their own places, unless the trip cannot be seen.
    let has_fault = description
        .with_role(Role::Fault)
        .any(|fault| fault.channel.is_none() && fault.exists_on(open.protocol));
    let is_elsewhere = |key: &str| {
        ["save", "reload", "host_ok"].contains(&key) || key == "reset_watchdog" && has_fault
    };
    let commands = open
        .offered(&[Role::Command])
        .into_iter()
        .filter(|param| !is_elsewhere(&param.key));
    let actions = [
        Button::new(tr!("details.refresh")).run(async move || calls::refresh(id).await),
        forget(id),
    ];
    let actions = actions.into_iter().chain(commands.map(|param| {
        Button::new(say(&param.full_label()))
            .writes()
            .run(open.command(&param.key))
    }));
    let identity = [facts(
        shared
            .into_iter()
            .map(|param| (say(&param.label), shown(param)))
            .collect(),
    )]
    .into_iter()
    .chain(channels)
    .chain([row(actions.collect())]);

    let mut cards = vec![
        card(tr!("details.identity"), identity.collect()),
        names(id, description),
    ];
    cards.extend(description.settings().next().map(|_| site::module_card(id)));
    cards.extend((!description.terminals.is_empty()).then(|| terminals(description)));
    cards.extend(description.family.is_none().then(|| assignment(id)));
    cards.extend(doubts(description));
    block("columns", cards)
}

pub(super) fn unknown(id: ModuleId) -> AnyView {
    let console = Button::new(tr!("details.open-console")).on(|| app().go_to(Screen::Console));
    block(
        "columns",
        vec![
            card(
                tr!("module.unknown"),
                vec![
                    paragraph(tr!("details.unknown")),
                    row(vec![console, forget(id)]),
                ],
            ),
            assignment(id),
        ],
    )
}

fn forget(id: ModuleId) -> AnyView {
    Button::new(tr!("details.forget")).on(move || {
        let forget = async move || calls::forget(id).await;
        if app().in_control.get() {
            confirm(
                tr!("details.forget"),
                tr!("details.forget"),
                || paragraph(tr!("details.forget-help")),
                forget,
            )
        } else {
            spawn(calls::forget(id))
        }
    })
}

fn assignment(id: ModuleId) -> AnyView {
    let content = keyed(
        || app().descriptions.get(),
        move |_| {
            let models = with_catalog(|catalog| {
                catalog
                    .added()
                    .iter()
                    .map(|own| (Some(own.model.clone()), own.model.clone()))
                    .collect::<Vec<_>>()
            });
            if models.is_empty() {
                return all(vec![
                    paragraph(tr!("details.no-descriptions")),
                    row(vec![
                        Button::new(tr!("nav.devices")).on(|| app().go_to(Screen::Devices)),
                    ]),
                ]);
            }
            let chosen = RwSignal::new(
                app()
                    .module(id)
                    .and_then(|module| module.model)
                    .or(models[0].0.clone()),
            );
            let assign = Button::new(tr!("details.assign"))
                .primary()
                .run(async move || {
                    calls::assign(id, chosen.get())
                        .await
                        .map(|module| app().open_module(module.id))
                });
            let options = models
                .into_iter()
                .chain([(None, tr!("choice.none"))])
                .collect();
            all(vec![
                hint(tr!("details.assign-help")),
                block(
                    "row bottom",
                    vec![select(tr!("record.model"), options, chosen), assign],
                ),
            ])
        },
    );
    card(tr!("details.description"), vec![content])
}

fn names(id: ModuleId, description: &'static Description) -> AnyView {
    let labels = RwSignal::new(
        app()
            .module(id)
            .map(|module| module.labels)
            .unwrap_or_default(),
    );
    Effect::watch(
        move || labels.get(),
        move |labels, _, _| spawn(calls::set_labels(id, labels.clone())),
        false,
    );
    card(
        tr!("details.names"),
        vec![label_fields(description, labels)],
    )
}

pub fn label_fields(description: &'static Description, labels: RwSignal<Labels>) -> AnyView {
    let line = move |channel: Option<u8>| {
        let owner = channel.map_or_else(
            || tr!("column.module"),
            |channel| tr!("module.channel", channel = channel),
        );
        let input = |name: String, part: fn(&mut Label) -> &mut String| {
            let label = move |labels: &mut Labels, edit: &mut dyn FnMut(&mut String)| {
                edit(part(channel.map_or(&mut labels.module, |channel| {
                    labels.channels.entry(channel).or_default()
                })))
            };
            let mut initial = String::new();
            label(&mut labels.get_untracked(), &mut |text| {
                initial = text.clone()
            });
            let on_change = move |event| {
                labels.update(|labels| {
                    label(labels, &mut |text| {
                        *text = event_target_value(&event).trim().into()
                    })
                })
            };
            view! { <input type="text" autocomplete="off" maxlength="200" aria-label=format!("{owner}: {name}") prop:value=initial on:change=on_change /> }.into_any()
        };
        vec![
            plain(owner.clone()),
            input(tr!("record.name"), |label| &mut label.name),
            input(tr!("details.note"), |label| &mut label.note),
        ]
    };
    table(
        vec![String::new(), tr!("record.name"), tr!("details.note")],
        [None]
            .into_iter()
            .chain(description.channels.numbers.clone().map(Some))
            .map(line)
            .collect(),
    )
}

fn terminals(description: &Description) -> AnyView {
    let strip = |terminal: &busbench_devices::Terminal| {
        // A connector's pins are numbered in its manual; a mere group of signals is not.
        let pin = |(index, pin): (usize, &String)| {
            span(
                "pin",
                all(vec![
                    span(
                        "hint",
                        plain(if terminal.block.starts_with('X') {
                            (index + 1).to_string()
                        } else {
                            String::new()
                        }),
                    ),
                    plain(pin.clone()),
                ]),
            )
        };
        block(
            "terminals",
            [span("name", plain(terminal.block.clone()))]
                .into_iter()
                .chain(terminal.pins.iter().enumerate().map(pin))
                .collect(),
        )
    };
    card(
        tr!("details.terminals"),
        description.terminals.iter().map(strip).collect(),
    )
}

fn doubts(description: &Description) -> Option<AnyView> {
    let sections = [
        (tr!("details.assumed"), description.assumptions()),
        (
            tr!("details.undocumented"),
            description.undocumented.iter().collect(),
        ),
    ];
    let sections = sections.into_iter().filter(|(_, items)| !items.is_empty());
    let parts: Vec<AnyView> = sections
        .flat_map(|(name, items)| [heading(name), bullets(items.into_iter().map(say).collect())])
        .collect();
    (!parts.is_empty()).then(|| block("card stack", parts))
}
