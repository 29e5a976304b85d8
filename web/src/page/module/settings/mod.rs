//! Settings as a form whose edits collect until they are applied.

mod setting;

use super::{Open, value_name};
use crate::page::prelude::*;
use busbench_devices::{
    Access, Description, Param, Range, Role, Value, Values, advice, channel_key, order_code,
};
use busbench_master::Code;
use busbench_protocol::Protocol;
use leptos::prelude::Callback;
use leptos::reactive::callback::Callable;

/// The form of a live module, or of one in a site file.
#[derive(Clone, Copy)]
pub struct SettingsForm {
    pub description: &'static Description,
    pub protocol: Protocol,
    pub values: Signal<Values>,
    /// As typed.
    pub edits: Signal<Values>,
    pub set_edits: Callback<Values>,
}

/// The edits in their proper form, and the reasons why the others have none.
#[derive(Clone, Default, PartialEq)]
pub struct Checked {
    pub good: Values,
    pub bad: Vec<(String, Text)>,
    /// The values as they will be.
    pub after: Values,
}

impl SettingsForm {
    pub fn checked(self) -> Memo<Checked> {
        memo(move || {
            let (edits, mut checked) = (
                self.edits.get(),
                Checked {
                    after: self.values.get(),
                    ..Checked::default()
                },
            );
            let mut params: Vec<&Param> = edits
                .iter()
                .filter_map(|(key, _)| self.description.param(key))
                .collect();
            params.sort_by_key(|param| param.stage);
            for param in params {
                let value = self.description.check_one(
                    self.protocol,
                    param,
                    edits.get(&param.key),
                    &checked.after,
                );
                let implied = match value
                    .as_ref()
                    .ok()
                    .and_then(Value::text)
                    .filter(|code| param.key == "order_code" && !code.is_empty())
                {
                    Some(code) => order_code::ranges(self.description, code, &checked.after),
                    None => Ok(Values::default()),
                };
                match value.and_then(|value| Ok((value, implied?))) {
                    Ok((value, implied)) => {
                        checked.after = checked.after.with(&implied);
                        checked.after.set(&param.key, value.clone());
                        checked.good.set(&param.key, value);
                    }
                    Err(cause) => checked.bad.push((param.key.clone(), cause)),
                }
            }
            checked
        })
    }

    fn edit(self, changes: impl IntoIterator<Item = (&'static Param, Value)>) {
        let (mut edits, values) = (self.edits.get_untracked(), self.values.get_untracked());
        for (param, value) in changes {
            edits.set(&param.key, value.clone());
            if param
                .check(&value, &values)
                .is_ok_and(|value| value == *values.get(&param.key))
                || value == *values.get(&param.key)
            {
                edits.remove(&param.key);
            }
        }
        self.set_edits.run(edits);
    }

    /// Some statements are asked for only where the module leaves a doubt.
    fn is_relevant(self, param: &Param, values: &Values) -> bool {
        self.description.offers(param, self.protocol, values)
            && match (param.name.as_str(), param.channel) {
                ("stated_range", Some(channel)) => values
                    .of_channel(channel, "range")
                    .text()
                    .is_some_and(|name| Range::parse(name).is_none()),
                ("range_table_confirmed", _) => values.get("range_table_in_doubt").is_on(),
                ("float_order", _) => self
                    .description
                    .params()
                    .iter()
                    .filter(|own| own.name == "alarm_max")
                    .all(|own| values.get(&own.key).number() == Some(own.offset)),
                _ => true,
            }
    }

    /// The module's own fields, and beside them those of one channel.
    pub fn view(
        self,
        checked: Memo<Checked>,
        is_wanted: fn(&Param) -> bool,
        channel_name: Callback<&'static Param, String>,
    ) -> AnyView {
        let params = move |channel: Option<u8>| {
            let own = self.description.params().iter().filter(|param| {
                param.channel == channel && param.is_editable() && is_wanted(param)
            });
            own.filter(|param| self.is_relevant(param, &checked.read().after))
                .collect::<Vec<&'static Param>>()
        };
        let fields = move |channel: Signal<Option<u8>>| {
            let keys = move || {
                params(channel.get())
                    .iter()
                    .map(|param| param.key.as_str())
                    .collect::<Vec<_>>()
            };
            keyed(keys, move |keys| {
                block(
                    "settings",
                    keys.into_iter()
                        .filter_map(|key| self.description.param(key))
                        .map(|param| self.setting(param, checked))
                        .collect(),
                )
            })
        };
        let channels = move || {
            self.description
                .channels
                .numbers
                .clone()
                .filter(|&channel| !params(Some(channel)).is_empty())
                .collect::<Vec<u8>>()
        };
        let chosen = RwSignal::new(self.description.channels.numbers.start);
        let channel_card = keyed(channels, move |channels| {
            let Some(&first) = channels.first() else {
                return nothing();
            };
            if !channels.contains(&chosen.get_untracked()) {
                chosen.set(first);
            }
            let picker = channels.iter().map(|&channel| {
                let is_edited = move || {
                    self.edits
                        .read()
                        .iter()
                        .any(|(key, _)| key.starts_with(&channel_key(channel, "")))
                };
                let label =
                    live_text(move || format!("{channel}{}", if is_edited() { " •" } else { "" }));
                Button::with(label)
                    .spoken(tr!("module.channel", channel = channel))
                    .pressed(move || chosen.get() == channel)
                    .on(move || chosen.set(channel))
            });
            let name = live(move || {
                heading(
                    params(Some(chosen.get()))
                        .first()
                        .map(|&param| channel_name.run(param))
                        .unwrap_or_default(),
                )
            });
            let picker = block("chips", picker.collect());
            let copy = Button::new(tr!("settings.copy"))
                .class("quiet push")
                .on(move || {
                    self.offer_copy(
                        params(Some(chosen.get())),
                        checked.get().after,
                        channels.clone(),
                    )
                });
            let is_copyable = params(Some(first))
                .iter()
                .all(|param| param.role != Role::Calibration);
            block(
                "card stack",
                vec![
                    row(vec![name, if is_copyable { copy } else { nothing() }]),
                    picker,
                    fields(derived(move || Some(chosen.get()))),
                ],
            )
        });
        let module_card = when(
            move || !params(None).is_empty(),
            move || card(tr!("settings.whole-module"), vec![fields(None.into())]),
        );
        block("columns", vec![channel_card, module_card])
    }

    fn offer_copy(self, params: Vec<&'static Param>, values: Values, channels: Vec<u8>) {
        let source = params.first().and_then(|param| param.channel).unwrap_or(0);
        open_dialog(tr!("settings.copy-title", channel = source), move || {
            let (targets, params, values) = (
                RwSignal::new(channels.clone()),
                params.clone(),
                values.clone(),
            );
            let tick = |&channel: &u8| {
                checkbox(
                    channel.to_string(),
                    move || targets.read().contains(&channel),
                    move |on| {
                        targets.update(|list| {
                            if on {
                                list.push(channel)
                            } else {
                                list.retain(|&own| own != channel)
                            }
                        })
                    },
                )
            };
            let ticks = row(channels
                .iter()
                .filter(|&&channel| channel != source)
                .map(tick)
                .collect());
            let copy = Button::new(tr!("settings.copy-now")).primary().on(move || {
                // A level goes along only where it is one that could be written.
                let sources = || {
                    params.iter().filter(|param| {
                        *values.get(&param.key) != Value::None
                            && param.check(values.get(&param.key), &values).is_ok()
                    })
                };
                let copies = targets.get().into_iter().flat_map(|channel| {
                    sources().map(move |param| (channel_key(channel, &param.name), param))
                });
                self.edit(
                    copies
                        .filter_map(|(key, param)| {
                            Some((
                                self.description.param(&key)?,
                                values.get(&param.key).clone(),
                            ))
                        })
                        .collect::<Vec<_>>(),
                );
                close_dialog();
            });
            all(vec![
                hint(tr!("settings.copy-help")),
                ticks,
                block("row actions", vec![copy]),
            ])
        });
    }

    /// Each edit as old → new, and what else it will bring about.
    pub fn summary(self, checked: Memo<Checked>) -> AnyView {
        let lines = move || {
            let (checked, values) = (checked.read(), self.values.read());
            let edited = self
                .description
                .params()
                .iter()
                .filter(|param| self.edits.read().contains(&param.key));
            let line = |param: &Param| {
                let new = checked
                    .bad
                    .iter()
                    .find(|(key, _)| *key == param.key)
                    .map_or_else(
                        || say(&param.show(checked.good.get(&param.key), &checked.after)),
                        |(_, cause)| format!("✕ {}", say(cause)),
                    );
                format!(
                    "{}: {} → {new}",
                    say(&param.full_label()),
                    say(&param.show(values.get(&param.key), &values))
                )
            };
            (
                edited.map(line).collect::<Vec<_>>(),
                advice::consequences(self.description, &checked.good, &values),
            )
        };
        keyed(lines, |(lines, consequences)| {
            let notes = consequences
                .iter()
                .map(|consequence| note(Tone::Warning, say(consequence)));
            view! { <div class="changes stack" tabindex="0">{bullets(lines)}{notes.collect::<Vec<_>>()}</div> }.into_any()
        })
    }
}

pub(super) fn panel(open: Open) -> AnyView {
    let reading = when(
        move || open.has(|module| !module.is_loaded && !module.is_stale),
        || hint(tr!("page.reading")),
    );
    all(vec![
        editor(open, |param| {
            param.role == Role::Setting || param.access == Access::Stated
        }),
        reading,
    ])
}

/// The fields that `is_wanted` picks, and the bar that applies the module's edits.
pub(super) fn editor(open: Open, is_wanted: fn(&Param) -> bool) -> AnyView {
    let app = app();
    let set_edits = Callback::new(move |edits: Values| {
        app.pending
            .update(|pending| drop(pending.insert(open.id, edits)))
    });
    let edits = memo(move || {
        app.pending
            .read()
            .get(&open.id)
            .cloned()
            .unwrap_or_default()
    });
    let form = SettingsForm {
        description: open.description,
        protocol: open.protocol,
        values: open.values.into(),
        edits: edits.into(),
        set_edits,
    };
    let checked = form.checked();
    let bar = when(
        move || !edits.read().is_empty(),
        move || {
            let needs_control = move || {
                !app.in_control.get()
                    && edits.read().iter().any(|(key, _)| {
                        open.description
                            .param(key)
                            .is_some_and(|param| !param.is_local())
                    })
            };
            let apply = Button::new(tr!("settings.apply"))
                .primary()
                .disabled(move || needs_control() || !checked.read().bad.is_empty());
            let actions = vec![
                when(needs_control, || hint(tr!("control.read-only"))),
                Button::new(tr!("settings.discard")).on(move || set_edits.run(Values::default())),
                apply.run(async move || {
                    apply_edits(open.id, checked.get_untracked().good, true).await
                }),
            ];
            view! { <section class="pending" aria-label=tr!("settings.pending")>{row(vec![heading(tr!("settings.pending")), block("row push", actions)])}{form.summary(checked)}</section> }.into_any()
        },
    );
    all(vec![
        form.view(
            checked,
            is_wanted,
            Callback::new(move |param| value_name(open.module.read().as_ref(), param)),
        ),
        bar,
    ])
}

async fn apply_edits(id: ModuleId, changes: Values, with_snapshot: bool) -> Result<()> {
    match calls::apply(id, changes.clone(), with_snapshot).await {
        Err(error) if error.code == Code::Storage => {
            crate::page::site::go_on_without_snapshot(error.text, async move || {
                Box::pin(apply_edits(id, changes.clone(), false)).await
            });
        }
        result => {
            result?;
            // What was edited in the meantime stays pending.
            app().pending.update(|pending| {
                pending
                    .get_mut(&id)
                    .into_iter()
                    .for_each(|edits| changes.iter().for_each(|(key, _)| edits.remove(key)))
            });
            app().toast(Tone::Good, text!("settings.applied"));
        }
    }
    Ok(())
}
