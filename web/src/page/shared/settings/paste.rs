//! Many cells of the grid at once: from a spreadsheet, or from one cell to its whole column.

use super::form::SettingsForm;
use super::grid::Layout;
use crate::page::state::{ParamRef, Words};
use busbench_devices::{Kind, Param, Value, Values};
use busbench_master::Result;
use busbench_text::{number, text};
use leptos::prelude::*;

/// How spreadsheets and people write a tick, in the page's languages.
const YES: [&str; 8] = ["1", "true", "yes", "on", "так", "істина", "да", "истина"];
const NO: [&str; 8] = ["0", "false", "no", "off", "ні", "хибність", "нет", "ложь"];

/// New values by key.
type Changes = Vec<(String, Value)>;

/// The edits that `text` makes from `corner` on. An empty cell makes none. `None` if it is only
/// text for the field that has the focus.
pub(super) fn pasted(
    words: Words,
    layout: &Layout,
    corner: &Param,
    text: &str,
) -> Result<Option<Changes>> {
    let rows: Vec<Vec<&str>> = text
        .trim_end_matches(['\r', '\n'])
        .lines()
        .map(|line| line.split('\t').collect())
        .collect();
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    if rows.len() <= 1 && width <= 1 && !corner.is_flag() && corner.choices().is_empty() {
        return Ok(None);
    }
    let channels: Vec<u8> = layout
        .channels
        .iter()
        .copied()
        .filter(|&channel| Some(channel) >= corner.channel)
        .collect();
    let columns: Vec<&ParamRef> = layout
        .columns
        .iter()
        .skip_while(|column| column.name != corner.name)
        .collect();
    // One row too many is often a heading, which would shift every value to the wrong channel.
    if rows.len() > channels.len() || width > columns.len() {
        let size = |rows: usize, columns: usize| format!("{rows} × {columns}");
        return Err(text!(
            "settings.paste-too-large",
            size = size(rows.len(), width),
            room = size(channels.len(), columns.len())
        )
        .into());
    }
    let mut changes = Vec::new();
    for (row, &channel) in rows.iter().zip(&channels) {
        for (cell, column) in row.iter().map(|cell| cell.trim()).zip(&columns) {
            if let Some(param) = layout
                .at(channel, &column.name)
                .filter(|_| !cell.is_empty())
            {
                changes.push((param.key.clone(), value_of(words, param, cell)));
            }
        }
    }
    Ok(Some(changes))
}

/// A tick or a choice may be written as the page shows it. Anything else is checked as if typed.
fn value_of(words: Words, param: &Param, cell: &str) -> Value {
    let lower = cell.to_lowercase();
    let choices: Vec<Value> = match param.is_flag() {
        true if YES.contains(&lower.as_str()) => return true.into(),
        true if NO.contains(&lower.as_str()) => return false.into(),
        true => vec![true.into(), false.into()],
        false => param
            .choices()
            .iter()
            .map(|choice| choice.name.as_str().into())
            .collect(),
    };
    let is_shown_so = |value: &Value| {
        words
            .say(&param.show(value, &Values::default()))
            .to_lowercase()
            == lower
    };
    choices
        .into_iter()
        .find(is_shown_so)
        .unwrap_or_else(|| cell.into())
}

/// The edits that give every cell of its column the value of `source`.
pub(super) fn filled(form: SettingsForm, layout: &Layout, source: &Param) -> Changes {
    let (value, checked) = (form.shown(&source.key), form.checked.read());
    let unit = source.unit(&checked.after);
    let bare_number = value.number().or_else(|| number::parse(value.text()?));
    let mut changes = Vec::new();
    for param in layout
        .channels
        .iter()
        .filter_map(|&channel| layout.at(channel, &source.name))
    {
        let is_disabled = param.kind == Kind::Level && param.range(&checked.after).is_none();
        match bare_number {
            _ if is_disabled || value == Value::None => {}
            // 5 V must not quietly become 5 mA.
            Some(number) if param.unit(&checked.after) != unit => {
                changes.push((
                    param.key.clone(),
                    Value::Text(format!("{} {unit}", number::shortest(number))),
                ));
            }
            _ => changes.push((param.key.clone(), value.clone())),
        }
    }
    changes
}
