//! What a technician should know about a value, beyond the value itself.

use crate::{Description, Family, Kind, Param, Range, Role, Value, Values, channel_key};
use alloc::string::ToString;
use alloc::vec::Vec;
use busbench_text::{Text, number, text};

/// The setting that keeps `param` from having any effect, if there is one.
pub fn without_effect(description: &Description, param: &Param, values: &Values) -> Option<Text> {
    let unmet = param
        .effective_when
        .iter()
        .find(|when| when.holds(values) == Some(false))?;
    let other = description.param(&unmet.key)?;
    Some(text!(
        "advice.no-effect",
        label = &other.label,
        value = other.show(values.get(&other.key), values)
    ))
}

/// A reason to distrust a value, or why a write to it may seem to do nothing.
pub fn doubt(description: &Description, param: &Param, values: &Values) -> Option<Text> {
    let (range, channel) = (
        param.range(values).filter(|_| param.kind == Kind::Level)?,
        param.channel?,
    );
    if param.role == Role::Output
        && description.family == Some(Family::WadEco)
        && is_absurd(param, values)
    {
        return Some(text!("advice.absurd"));
    }
    let level = values.get(&param.key).number()?;
    if param.role == Role::Setting
        && !range.contains(level)
        && !(level == 0.0 && param.zero_is_special)
    {
        return Some(text!("advice.outside", range = range.to_string()));
    }
    let terminal = terminal_level(level, &range, channel, values);
    (param.role == Role::Output && terminal != level)
        .then(|| text!("advice.terminal-differs", value = range.show(terminal)))
}

/// Whether a level is what a float looks like with its bytes in the wrong order: not a number, or
/// far too large or too small for any range.
pub fn is_absurd(param: &Param, values: &Values) -> bool {
    let level = values.get(&param.key).number();
    level.map_or(values.contains(&param.key), |level| {
        level.abs() > 50.0 || level != 0.0 && level.abs() < 1e-12
    })
}

/// What reaches the terminal after a RIO's limiting and direction.
pub fn terminal_level(level: f64, range: &Range, channel: u8, values: &Values) -> f64 {
    let setting = |name| values.of_channel(channel, name);
    let limits = setting("alarm_min")
        .number()
        .zip(setting("alarm_max").number());
    let level = limits
        .filter(|_| setting("limiting").is_on())
        .map_or(level, |(low, high)| level.min(high).max(low));
    if setting("direction").text() == Some("reverse") {
        range.min + range.max - level
    } else {
        level
    }
}

/// Whether an output is past one of its alarm setpoints.
pub fn alarm(channel: u8, values: &Values) -> Option<Text> {
    let number = |name| values.of_channel(channel, name).number();
    let output = number("output")?;
    if output < number("alarm_min")? {
        Some(text!("advice.below-alarm"))
    } else {
        (output > number("alarm_max")?).then(|| text!("advice.above-alarm"))
    }
}

/// A slew setting in the channel's own unit a second; `None` if it is off.
pub fn slew_rate(description: &Description, channel: u8, values: &Values) -> Option<f64> {
    let range = values.range(channel)?;
    let percent = match values.of_channel(channel, "slew") {
        Value::Text(name) => number::parse_with_unit(name)?.0,
        other => other.number().filter(|&percent| percent > 0.0)?,
    };
    // The PRE's two current ranges slew alike, both as 0..20 mA.
    let from = if description.family == Some(Family::Pre4Ao) {
        range.min.min(0.0)
    } else {
        range.min
    };
    Some((range.max - from) * percent / 100.0)
}

/// The terminal that carries a channel's signal, on models with one for volts and one for current.
pub fn terminal_name(description: &Description, channel: u8, values: &Values) -> Option<Text> {
    let letter = if values.range(channel)?.unit == "mA" {
        "I"
    } else {
        "U"
    };
    let names = [
        alloc::format!("{letter}{channel}"),
        alloc::format!("{letter}OUT{channel}"),
    ];
    let pins = description
        .terminals
        .iter()
        .flat_map(|terminal| &terminal.pins);
    pins.into_iter()
        .find(|pin| names.contains(pin))
        .map(Text::from)
}

/// What else will change when `changes` are written.
pub fn consequences(description: &Description, changes: &Values, values: &Values) -> Vec<Text> {
    let after = values.clone().with(changes);
    let mut notes = Vec::new();
    for channel in description.channels.numbers.clone() {
        let changed = |name| changes.contains(&channel_key(channel, name));
        let is_driven = description
            .param(&channel_key(channel, "range"))
            .is_some_and(|range| !range.is_local())
            && description.param(&channel_key(channel, "output")).is_some();
        if let (true, Some(old), Some(new)) = (
            is_driven && changed("range"),
            values.range(channel),
            after.range(channel),
        ) {
            let kept = description.params().iter().filter(|param| {
                param.channel == Some(channel)
                    && param.kind == Kind::Level
                    && param.is_editable()
                    && !changes.contains(&param.key)
            });
            for param in kept {
                let Some(level) = values.get(&param.key).number() else {
                    continue;
                };
                let still_fits = new.contains(level) || level == 0.0 && param.zero_is_special;
                if level != 0.0 && old.unit != new.unit || !still_fits {
                    notes.push(text!(
                        "advice.bare-number",
                        label = param.full_label(),
                        old = old.show(level),
                        new = new.show(level),
                        range = new.to_string()
                    ));
                }
            }
        }
        if is_driven && ["range", "direction", "limiting"].into_iter().any(changed) {
            notes.push(text!("advice.output-moves", channel = channel));
        }
        if changed("data_type") {
            notes.push(text!("advice.data-type", channel = channel));
        }
    }
    if changes
        .iter()
        .any(|(key, _)| key.ends_with("word_order") || key == "data_format")
    {
        notes.push(text!("advice.format"));
    }
    notes
}

/// What a module's outputs will do once the page lets go of it.
pub fn handover(description: &Description, values: &Values) -> Option<Text> {
    if description.family == Some(Family::WadStep) {
        return Some(if values.get("motor.frequency").is_on() {
            text!("handover.motor-runs")
        } else {
            text!("handover.motor-idle")
        });
    }
    description.with_role(Role::Output).next()?;
    if description.watchdog_keys().any(|key| !values.contains(key)) {
        return Some(text!("handover.unknown"));
    }
    let Some(seconds) = description.watchdog_seconds(values) else {
        return Some(text!("handover.hold"));
    };
    let safe = description
        .params()
        .iter()
        .filter(|param| param.name == "safe_value");
    let moving: Vec<Text> = safe
        .filter(|param| without_effect(description, param, values).is_none())
        .filter_map(|param| {
            let channel = param
                .channel
                .filter(|&channel| values.of_channel(channel, "range").text() != Some("off"))?;
            Some(text!(
                "handover.channel",
                channel = channel,
                value = param.show(values.get(&param.key), values)
            ))
        })
        .collect();
    let feed = description
        .watchdog
        .as_ref()
        .and_then(|watchdog| description.param(&watchdog.feed));
    Some(match feed.map(|param| param.role) {
        _ if moving.is_empty() => text!("handover.hold"),
        Some(Role::Command) => {
            text!(
                "handover.trips",
                seconds = seconds,
                channels = Text::List(moving)
            )
        }
        _ => text!(
            "handover.trips-when-closed",
            seconds = seconds,
            channels = Text::List(moving)
        ),
    })
}
