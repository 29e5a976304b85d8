//! One setting: its control, its limits, and what is wrong with it.

use super::{Checked, SettingsForm};
use crate::page::prelude::*;
use busbench_devices::{Access, Kind, Param, Value, Values, advice};

impl SettingsForm {
    pub(super) fn setting(self, param: &'static Param, checked: Memo<Checked>) -> AnyView {
        let shown = memo(move || {
            if self.edits.read().contains(&param.key) {
                self.edits.read().get(&param.key).clone()
            } else {
                checked.read().after.get(&param.key).clone()
            }
        });
        let problem = memo(move || {
            checked
                .read()
                .bad
                .iter()
                .find(|(key, _)| *key == param.key)
                .map(|(_, cause)| cause.clone())
        });
        let inert =
            memo(move || advice::without_effect(self.description, param, &checked.read().after));
        let limits = live_text(move || {
            let after = &checked.read().after;
            let rate = param
                .channel
                .filter(|_| param.name == "slew")
                .and_then(|channel| {
                    Some((
                        advice::slew_rate(self.description, channel, after)?,
                        after.range(channel)?,
                    ))
                });
            let limits = param
                .range(after)
                .map_or_else(|| param.unit(after), |range| range.to_string());
            rate.map_or(limits.clone(), |(rate, range)| {
                format!("{limits} ≈ {} {}/s", number::fixed(rate, 2), range.unit)
            })
        });
        let remarks = keyed(
            move || {
                (
                    problem.get(),
                    inert.get(),
                    advice::doubt(self.description, param, &checked.read().after),
                )
            },
            |remarks| match remarks {
                (Some(problem), ..) => note(Tone::Bad, say(&problem)),
                (_, Some(inert), _) => block("hint no-effect", vec![said(&inert)]),
                (_, _, doubt) => {
                    doubt.map_or_else(nothing, |doubt| note(Tone::Warning, say(&doubt)))
                }
            },
        );
        let assumed = param.assumed.as_ref().map_or_else(nothing, |reading| {
            block(
                "hint",
                vec![
                    badge(Tone::Info, tr!("details.assumed-mark")),
                    plain(" "),
                    said(reading),
                ],
            )
        });
        view! {
            <div class="setting" class:edited=move || self.edits.read().contains(&param.key) class:inert=move || inert.read().is_some()>
                <label><span class="name">{say(&param.label)}</span>{self.control(param, shown, checked)}</label>
                {span("hint limits", limits)}
                {param.help.as_ref().map_or_else(nothing, |help| hint(say(help)))}
                {assumed}
                {remarks}
            </div>
        }
        .into_any()
    }

    fn control(self, param: &'static Param, shown: Memo<Value>, checked: Memo<Checked>) -> AnyView {
        let typed = move || {
            let text = move || match shown.get() {
                Value::Number(number) => number::shortest(number),
                other => other.text().unwrap_or_default().into(),
            };
            let is_locked =
                move || param.kind == Kind::Level && param.range(&checked.read().after).is_none();
            let on_change =
                move |event| self.edit([(param, Value::Text(event_target_value(&event)))]);
            view! { <input type="text" autocomplete="off" disabled=is_locked prop:value=text on:change=on_change /> }.into_any()
        };
        if param.is_flag() {
            let on_change = move |event| self.edit([(param, event_target_checked(&event).into())]);
            return view! { <input type="checkbox" prop:checked=move || shown.read().is_on() prop:indeterminate=move || shown.get() == Value::None on:change=on_change /> }.into_any();
        }
        if param.choices().is_empty() {
            return typed();
        }
        // A made-to-order range is in no list, and is typed.
        let (is_custom, may_be_custom) = (
            RwSignal::new(false),
            param.access == Access::Stated && param.name.ends_with("range"),
        );
        let options = move || {
            let mut options: Vec<Value> = param
                .offered(&checked.read().after)
                .iter()
                .map(|choice| choice.name.as_str().into())
                .collect();
            let current = [self.values.read().get(&param.key).clone(), shown.get()];
            current
                .into_iter()
                .for_each(|value| options.extend((!options.contains(&value)).then_some(value)));
            (options, is_custom.get())
        };
        keyed(options, move |(options, is_typing)| {
            if is_typing {
                return typed();
            }
            let labels = options
                .iter()
                .map(|value| say(&param.show(value, &Values::default())))
                .chain(may_be_custom.then(|| tr!("settings.other-range")));
            let own = options.clone();
            let current = derived(move || own.iter().position(|value| *value == *shown.read()));
            chooser(
                labels.collect(),
                current,
                Box::new(move |index| {
                    options.get(index).map_or_else(
                        || is_custom.set(true),
                        |value| self.edit([(param, value.clone())]),
                    )
                }),
            )
        })
    }
}
