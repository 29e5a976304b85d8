//! What a technician should know about a value, beyond the value itself.

use crate::{Description, Kind, Param, Role, Value, Values, channel_key};
use alloc::format;
use alloc::string::ToString;
use alloc::vec::Vec;
use busbench_protocol::Protocol;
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

/// The reading of the manual that the user must choose before `param` can be shown or written.
pub fn open_reading<'a>(
    description: &'a Description,
    param: &Param,
    protocol: Protocol,
    values: &Values,
) -> Option<&'a Param> {
    let key = match param.variant(protocol, values) {
        Ok(variant) => variant
            .order_from
            .as_deref()
            .filter(|key| *values.get(key) == Value::None)?,
        Err(key) => key,
    };
    description
        .param(key)
        .filter(|reading| reading.until_known.is_some())
}

/// A reason to distrust a level, or why a write to it may seem to do nothing.
pub fn doubt(description: &Description, param: &Param, values: &Values) -> Option<Text> {
    if param.kind != Kind::Level {
        return None;
    }
    let (range, channel) = (param.range(values)?, param.channel?);
    let family = description.family();
    if let Some(doubt) = family.doubt(param, values) {
        return Some(doubt);
    }
    let level = values.get(&param.key).number()?;
    match param.role {
        Role::Setting if !param.allows_level(level, &range) => {
            Some(text!("advice.outside", range = range.to_string()))
        }
        Role::Output => {
            let terminal = family.terminal_level(level, &range, channel, values);
            (terminal != level)
                .then(|| text!("advice.terminal-differs", value = range.show(terminal)))
        }
        _ => None,
    }
}

/// A slew setting in the channel's own unit a second; `None` if it is off.
pub fn slew_rate(description: &Description, channel: u8, values: &Values) -> Option<f64> {
    let range = values.range(channel)?;
    let percent = match values.of_channel(channel, "slew") {
        Value::Text(name) => number::parse_with_unit(name)?.0,
        other => other.number().filter(|&percent| percent > 0.0)?,
    };
    Some(description.family().slew_span(&range) * percent / 100.0)
}

/// The terminal that carries a channel's signal, on models with one for volts and one for current.
pub fn terminal_name(description: &Description, channel: u8, values: &Values) -> Option<Text> {
    let letter = if values.range(channel)?.unit == "mA" {
        "I"
    } else {
        "U"
    };
    let names = [
        format!("{letter}{channel}"),
        format!("{letter}OUT{channel}"),
    ];
    let mut pins = description
        .terminals
        .iter()
        .flat_map(|terminal| &terminal.pins);
    pins.find(|pin| names.contains(pin)).map(Text::from)
}

/// What else will change when `changes` are written to a module that holds `values`.
pub fn consequences(description: &Description, changes: &Values, values: &Values) -> Vec<Text> {
    let family = description.family();
    let mut notes = Vec::new();
    for channel in description.channels.numbers.clone() {
        let is_changed = |name: &str| changes.contains(&channel_key(channel, name));
        if has_switchable_output(description, channel) {
            if is_changed("range") {
                notes.extend(reinterpreted_levels(description, channel, changes, values));
            }
            if is_changed("range") || family.output_shapers().iter().any(|name| is_changed(name)) {
                notes.push(text!("advice.output-moves", channel = channel));
            }
        }
        if let Some(note) = family.consequence(channel, changes) {
            notes.push(note);
        }
    }
    if changes
        .iter()
        .any(|(key, _)| sets_wire_format(description, key))
    {
        notes.push(text!("advice.format"));
    }
    notes
}

/// Whether the channel is an output whose range is set in the module, not just stated.
fn has_switchable_output(description: &Description, channel: u8) -> bool {
    let param = |name| description.param(&channel_key(channel, name));
    param("output").is_some() && param("range").is_some_and(|range| !range.is_local())
}

/// Whether `key` changes how the module writes its values, for every master.
fn sets_wire_format(description: &Description, key: &str) -> bool {
    let orders_others = description
        .params()
        .iter()
        .any(|param| param.order_from.as_deref() == Some(key));
    let is_in_module = description
        .param(key)
        .is_some_and(|param| !param.is_local());
    is_in_module && (orders_others || key == "data_format")
}

/// A level keeps its number across a change of range, and then means something else.
fn reinterpreted_levels(
    description: &Description,
    channel: u8,
    changes: &Values,
    values: &Values,
) -> Vec<Text> {
    let after = values.clone().with(changes);
    let (Some(old), Some(new)) = (values.range(channel), after.range(channel)) else {
        return Vec::new();
    };
    let kept = description.params().iter().filter(|param| {
        param.channel == Some(channel)
            && param.kind == Kind::Level
            && param.is_editable()
            && !changes.contains(&param.key)
    });
    let mut notes = Vec::new();
    for param in kept {
        let Some(level) = values.get(&param.key).number() else {
            continue;
        };
        let changes_unit = level != 0.0 && old.unit != new.unit;
        if changes_unit || !param.allows_level(level, &new) {
            notes.push(text!(
                "advice.bare-number",
                label = param.full_label(),
                old = old.show(level),
                new = new.show(level),
                range = new.to_string()
            ));
        }
    }
    notes
}

/// What a module's outputs will do once the page lets go of it. `None` if it has none.
pub fn handover(description: &Description, values: &Values) -> Option<Text> {
    if description.family().has_motor() {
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
    let moving = moves_on_a_trip(description, values);
    let is_fed_by_command = description
        .watchdog_feed()
        .is_some_and(|feed| feed.role == Role::Command);
    Some(match description.watchdog_seconds(values) {
        None => text!("handover.hold"),
        Some(_) if moving.is_empty() => text!("handover.hold"),
        Some(seconds) if is_fed_by_command => {
            text!(
                "handover.trips",
                seconds = seconds,
                channels = Text::List(moving)
            )
        }
        Some(seconds) => {
            text!(
                "handover.trips-when-closed",
                seconds = seconds,
                channels = Text::List(moving)
            )
        }
    })
}

/// Each channel that goes to its safe value when the watchdog trips.
fn moves_on_a_trip(description: &Description, values: &Values) -> Vec<Text> {
    let mut moves = Vec::new();
    for param in description
        .params()
        .iter()
        .filter(|param| param.name == "safe_value")
    {
        if let Some(channel) = param.channel
            && !values.is_channel_off(channel)
            && without_effect(description, param, values).is_none()
        {
            let value = param.show(values.get(&param.key), values);
            moves.push(text!("handover.channel", channel = channel, value = value));
        }
    }
    moves
}
