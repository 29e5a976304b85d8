//! What modules and their values are called.

use crate::page::state::{Words, tr};
use busbench_devices::{Param, Wave};
use busbench_master::{ModuleView, Record, SiteModule};

/// `Dampers (MODEL)`, or `MODEL #3`.
pub fn name_of(words: Words, module: &ModuleView) -> String {
    let title = words.say(&module.title);
    match module.labels.module.name.as_str() {
        "" => format!("{title} #{}", module.station.address),
        name => format!("{name} ({title})"),
    }
}

/// [`name_of`], where the address stands beside it.
pub fn name_without_address(words: Words, module: &ModuleView) -> String {
    if module.labels.module.name.is_empty() {
        words.say(&module.title)
    } else {
        name_of(words, module)
    }
}

pub fn saved_name(words: Words, saved: &SiteModule) -> String {
    let model = saved
        .model
        .clone()
        .unwrap_or_else(|| tr!(words, "module.unknown"));
    match saved.labels.module.name.as_str() {
        "" => model,
        name => format!("{name} ({model})"),
    }
}

/// A channel's number, with the user's name for it.
pub fn channel_name(words: Words, module: Option<&ModuleView>, channel: u8) -> String {
    match module.and_then(|module| module.labels.channels.get(&channel)) {
        Some(label) if !label.name.is_empty() => format!("{channel} · {}", label.name),
        _ => tr!(words, "module.channel", channel = channel),
    }
}

/// The name of its channel, or else its own label.
pub fn value_name(words: Words, module: Option<&ModuleView>, param: &Param) -> String {
    match param.channel {
        Some(channel) => channel_name(words, module, channel),
        None => words.say(&param.label),
    }
}

pub fn wave_name(words: Words, wave: Wave) -> String {
    match wave {
        Wave::Sine => tr!(words, "patterns.sine"),
        Wave::Triangle => tr!(words, "patterns.triangle"),
    }
}

/// The channel that a record is of, with the name that it had then.
pub fn record_subject(words: Words, record: &Record) -> String {
    match (record.channel, record.channel_name.as_str()) {
        (None, _) => record.key.clone(),
        (Some(channel), "") => channel_name(words, None, channel),
        (Some(channel), name) => format!("{} · {name}", channel_name(words, None, channel)),
    }
}
