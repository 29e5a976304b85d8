//! What is to be known of a channel at a glance.

use crate::page::shared::open_module::OpenModule;
use crate::page::state::{ParamRef, Tone, use_pending_edits, use_session};
use busbench_devices::{Description, Param, Role, Values, channel_key};
use busbench_master::{Grounds, ModuleView};
use busbench_text::{Text, text};
use leptos::prelude::*;

/// The most pressing first.
pub fn marks_of(
    open: OpenModule,
    param: ParamRef,
    is_stale: Memo<bool>,
) -> Memo<Vec<(Tone, Text)>> {
    let patterns = use_session().part(|state| state.patterns.clone());
    let pending = use_pending_edits();
    let prefix = param.channel.map(|channel| channel_key(channel, ""));
    Memo::new(move |_| {
        let is_own = |key: &str| {
            prefix
                .as_ref()
                .is_some_and(|prefix| key.starts_with(prefix))
        };
        let mut marks = Vec::new();
        if open.is(|module| !module.is_stale && module.missing_keys.contains(&param.key)) {
            marks.push((Tone::Warning, text!("module.missing")));
        } else if is_stale.get() {
            marks.push((Tone::Warning, text!("module.stale")));
        }
        if pending.of(open.id).iter().any(|(key, _)| is_own(key)) {
            marks.push((Tone::Warning, text!("module.pending")));
        } else if open.is(|module| module.unsaved.iter().any(|key| is_own(key))) {
            marks.push((Tone::Warning, text!("module.unsaved")));
        }
        if patterns
            .read()
            .iter()
            .any(|pattern| pattern.output == open.target(&param))
        {
            marks.push((Tone::Good, text!("channel.pattern")));
        }
        if param.role == Role::Input && open.is(|module| is_presumed(module, &param)) {
            marks.push((Tone::Info, text!("readings.presumed")));
        }
        marks.extend(channel_marks(
            &open.description(),
            &param,
            &open.values.read(),
        ));
        marks.sort_by_key(|(tone, _)| std::cmp::Reverse(*tone));
        marks
    })
}

/// Whether the value rests on a reading of the manual that nothing has confirmed.
fn is_presumed(module: &ModuleView, param: &Param) -> bool {
    let needs = param.needs(module.station.protocol);
    module
        .readings
        .iter()
        .any(|(key, grounds)| *grounds == Grounds::Presumed && needs.contains(key))
}

/// The channel's faults and alarm, and how far an output's range can be trusted.
fn channel_marks(description: &Description, param: &Param, values: &Values) -> Vec<(Tone, Text)> {
    let mut marks = Vec::new();
    let Some(channel) = param.channel else {
        return marks;
    };
    for fault in description.with_role(Role::Fault) {
        if fault.channel == Some(channel) && values.get(&fault.key).is_on() {
            marks.push((Tone::Bad, fault.label.clone()));
        }
    }
    if let Some(alarm) = description.family().alarm(channel, values) {
        marks.push((Tone::Warning, alarm));
    }
    if param.role == Role::Output
        && param.range(values).is_some()
        && let Some(range) = description.param(&channel_key(channel, "range"))
    {
        if range.is_local() {
            marks.push((Tone::Info, text!("channel.stated")));
        }
        if range.assumed.is_some() {
            marks.push((Tone::Info, text!("channel.assumed")));
        }
    }
    marks
}
