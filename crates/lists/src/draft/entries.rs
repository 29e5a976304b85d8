//! A new description, from the entries of a list or of the explorer.

use super::tree::{node, put, table_at};
use super::{Draft, OWN};
use crate::{Entry, Shape};
use busbench_devices::table_name;
use busbench_protocol::ByteOrder;
use busbench_text::document::{Item, Node};
use busbench_text::number;
use std::collections::{BTreeMap, BTreeSet};

const WORD_ORDER: &str = "word_order";
/// These mean something to the engine.
const KEYS_TAKEN: [&str; 7] = [
    "",
    "save",
    "reload",
    "reset_watchdog",
    "serial",
    "data_format",
    WORD_ORDER,
];
const LONGEST_KEY: usize = 60;

impl Draft {
    /// Without an `order`, the user is asked for it on each unit, and long values wait for that.
    pub fn of_entries(model: &str, order: Option<ByteOrder>, entries: &[Entry]) -> Self {
        let mut draft = Self::new(model);
        let mut params = Vec::new();
        if entries
            .iter()
            .any(|entry| entry.shape.is_long_number() && entry.order.is_none())
        {
            let modbus = table_at(&mut draft.root, "modbus");
            match order {
                Some(order) => put(modbus, "order", words(order.name())),
                None => {
                    put(modbus, "order_from", words(WORD_ORDER));
                    params.push((WORD_ORDER.into(), open_order()));
                }
            }
        }
        let mut keys = Keys::default();
        for entry in entries {
            let key = keys.next(entry);
            if !entry.identity.is_empty() {
                put(
                    table_at(&mut draft.root, "identify"),
                    &key,
                    number_or_words(&entry.identity),
                );
            }
            params.push((key, param_of(entry)));
        }
        put(&mut draft.root, OWN, Some(Item::Table(params)));
        draft
    }
}

#[derive(Default)]
struct Keys {
    given: BTreeSet<String>,
    /// How often each name has come again, so that finding the next free key takes one step.
    repeats: BTreeMap<String, usize>,
}

impl Keys {
    fn next(&mut self, entry: &Entry) -> String {
        let name = entry.name.to_lowercase();
        let words: Vec<&str> = name
            .split(|letter: char| !letter.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        let plain: String = words.join("_").chars().take(LONGEST_KEY).collect();
        let placed = format!("{plain}_{}", entry.register);
        for key in [&plain, &placed] {
            if !KEYS_TAKEN.contains(&key.as_str()) && self.given.insert(key.clone()) {
                return key.clone();
            }
        }
        let repeats = self.repeats.entry(placed.clone()).or_insert(1);
        *repeats += 1;
        // No name gives a hyphen.
        format!("{placed}-{repeats}")
    }
}

/// `None` for no words.
pub(super) fn words(text: &str) -> Option<Item> {
    let text = text.trim();
    (!text.is_empty()).then(|| Item::Text(text.into()))
}

/// What is no number stays as it is, for the loader to object to.
pub(super) fn number_or_words(text: &str) -> Option<Item> {
    number::parse(text)
        .map(Item::Number)
        .or_else(|| words(text))
}

fn table<const N: usize>(entries: [(&str, Option<Item>); N]) -> Item {
    Item::Table(
        entries
            .into_iter()
            .filter_map(|(key, item)| Some((key.into(), node(item?))))
            .collect(),
    )
}

fn param_of(entry: &Entry) -> Node {
    let role = match entry.shape {
        _ if entry.is_writable => "setting",
        Shape::Text(_) => "info",
        _ if !entry.identity.is_empty() => "info",
        _ => "input",
    };
    let (wire_type, kind, length) = match entry.shape {
        Shape::Number(wire_type) => (wire_type.name(), "", None),
        Shape::Flag => ("", "flag", None),
        Shape::Text(length) => ("", "text", Some(length.into())),
    };
    let place = [
        ("table", words(table_name(entry.table))),
        ("register", Some(Item::Number(entry.register.into()))),
    ];
    node(table([
        ("label", words(&entry.name)),
        ("group", words(&entry.group)),
        ("help", words(&entry.help)),
        ("role", words(role)),
        ("type", words(wire_type)),
        ("kind", words(kind)),
        ("length", length.map(Item::Number)),
        ("order", entry.order.and_then(|order| words(order.name()))),
        ("bits", entry.bit.map(|bit| Item::Number(bit.into()))),
        (
            "scale",
            (entry.scale != 1.0).then_some(Item::Number(entry.scale)),
        ),
        (
            "offset",
            (entry.offset != 0.0).then_some(Item::Number(entry.offset)),
        ),
        ("unit", words(&entry.unit)),
        ("min", entry.min.map(Item::Number)),
        ("max", entry.max.map(Item::Number)),
        ("not_available", words(&entry.not_available)),
        ("modbus", Some(table(place))),
    ]))
}

fn open_order() -> Node {
    let [first, second, third, fourth] = ByteOrder::ALL.map(|order| words(order.name()));
    node(table([
        ("label", words("Byte order")),
        (
            "help",
            words(
                "The list does not say in which order the bytes of long values are sent. 3210 is the high word first, and 1032 the low.",
            ),
        ),
        ("role", words("info")),
        ("access", words("stated")),
        (
            "choices",
            Some(table([
                ("0", first),
                ("1", second),
                ("2", third),
                ("3", fourth),
            ])),
        ),
        ("until_known", words("ask")),
    ]))
}
