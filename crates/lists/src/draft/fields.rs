//! The parts of a draft as the cells of a table: text in, and text out.

use super::entries::{number_or_words, words};
use super::tree::{node, put, rename, table_at};
use super::{Draft, RowKey};
use busbench_text::document::{Item, Node};
use busbench_text::number;

/// These roles are keys too.
const LINE_KEYS: [&str; 2] = ["line.address", "line.baud"];
/// Kinds that the table shows in place of a type.
const KINDS: [&str; 3] = ["flag", "text", "hex"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Label,
    Group,
    Help,
    /// A role, or `line.address` or `line.baud`.
    Role,
    Table,
    Register,
    /// A type, or `flag`, `text` or `hex`.
    Type,
    Order,
    Length,
    /// `3`, or `8, 15`.
    Bits,
    Scale,
    Offset,
    Unit,
    Min,
    Max,
    /// `0 = off; 1 = on`.
    Choices,
    NotAvailable,
    /// What it must read for a device to be recognised.
    Identity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeviceField {
    Model,
    Maker,
    Order,
    Gap,
    MostRegisters,
}

impl Field {
    fn key(self) -> &'static str {
        match self {
            Self::Label => "label",
            Self::Group => "group",
            Self::Help => "help",
            Self::Role => "role",
            Self::Table => "table",
            Self::Register => "register",
            Self::Type => "type",
            Self::Order => "order",
            Self::Length => "length",
            Self::Bits => "bits",
            Self::Scale => "scale",
            Self::Offset => "offset",
            Self::Unit => "unit",
            Self::Min => "min",
            Self::Max => "max",
            Self::Choices => "choices",
            Self::NotAvailable => "not_available",
            Self::Identity => "identify",
        }
    }
}

impl DeviceField {
    /// The table that it is in, and its key.
    fn path(self) -> (Option<&'static str>, &'static str) {
        match self {
            Self::Model => (None, "model"),
            Self::Maker => (None, "maker"),
            Self::Order => (Some("modbus"), "order"),
            Self::Gap => (Some("modbus"), "gap_ms"),
            Self::MostRegisters => (Some("modbus"), "max_registers"),
        }
    }
}

impl Draft {
    pub fn of_device(&self, field: DeviceField) -> String {
        let (table, key) = field.path();
        shown(
            table
                .map_or(Some(&self.root), |name| self.root.get(name))
                .and_then(|table| table.get(key)),
        )
    }

    pub fn set_of_device(&mut self, field: DeviceField, text: &str) {
        let (table, key) = field.path();
        let table = match table {
            Some(name) => table_at(&mut self.root, name),
            None => &mut self.root,
        };
        match field {
            DeviceField::Model | DeviceField::Maker => put(table, key, words(text)),
            DeviceField::Order => {
                put(table, key, words(text));
                put(table, "order_from", None);
            }
            DeviceField::Gap | DeviceField::MostRegisters => put(table, key, number_or_words(text)),
        }
    }

    pub fn get(&self, row: &RowKey, field: Field) -> String {
        let Some(param) = self.param(row) else {
            return String::new();
        };
        let or = |text: String, usual: &str| {
            if text.is_empty() {
                usual.into()
            } else {
                text.to_lowercase()
            }
        };
        let place = param.get("modbus");
        match field {
            Field::Role if LINE_KEYS.contains(&row.key.as_str()) => row.key.clone(),
            Field::Role => or(shown(param.get("role")), ""),
            Field::Table => or(shown(place.and_then(|place| place.get("table"))), "holding"),
            Field::Register => shown(
                place
                    .map(|place| place.get("register").unwrap_or(place))
                    .filter(|own| own.entries().is_err()),
            ),
            Field::Type => match or(shown(param.get("kind")), "") {
                kind if KINDS.contains(&kind.as_str()) => kind,
                _ => or(shown(param.get("type")), "u16"),
            },
            Field::Identity => shown(
                self.root
                    .get(field.key())
                    .and_then(|table| table.get(&row.key)),
            ),
            _ => shown(param.get(field.key())),
        }
    }

    /// Nothing is checked until [`Self::checked`]. A change of role may give the row another key.
    pub fn set(&mut self, row: &RowKey, field: Field, text: &str) {
        if field == Field::Identity {
            return put(
                table_at(&mut self.root, field.key()),
                &row.key,
                number_or_words(text),
            );
        }
        if self.param(row).is_none() {
            return;
        }
        let param = self.param_mut(row);
        let item = match field {
            Field::Role => return self.set_role(row, text),
            Field::Type => return set_type(param, text),
            Field::Table => return put(place_of(param), field.key(), words(text)),
            Field::Register => return put(place_of(param), field.key(), numbers(text)),
            Field::Label | Field::Group | Field::Help | Field::Order | Field::Unit => words(text),
            Field::Bits | Field::NotAvailable => numbers(text),
            Field::Choices => choices(text),
            _ => number_or_words(text),
        };
        put(param, field.key(), item);
    }

    /// A device has one register for its address, and one for its rate.
    fn set_role(&mut self, row: &RowKey, role: &str) {
        let is_line = LINE_KEYS.contains(&role);
        let holder = RowKey {
            key: role.into(),
            ..row.clone()
        };
        if is_line && holder != *row && self.param(&holder).is_some() {
            self.set_role(&holder, "info");
        }
        let key = match (is_line, LINE_KEYS.contains(&row.key.as_str())) {
            (true, _) => role.into(),
            (false, true) => self.free_key(),
            (false, false) => row.key.clone(),
        };
        let param = self.param_mut(row);
        put(param, "role", words(if is_line { "line" } else { role }));
        put(param, "access", None);
        for section in [row.section, Field::Identity.key()] {
            rename(table_at(&mut self.root, section), &row.key, &key);
        }
    }
}

fn set_type(param: &mut Node, name: &str) {
    if KINDS.contains(&name) {
        put(param, "kind", words(name));
        put(param, "type", None);
        return;
    }
    if param
        .get("kind")
        .is_some_and(|kind| kind.one_of(&KINDS).is_ok())
    {
        put(param, "kind", None);
    }
    put(param, "type", words(name));
}

/// Its `modbus` entry, as a table even if it was a bare register.
fn place_of(param: &mut Node) -> &mut Node {
    let place = table_at(param, "modbus");
    if place.entries().is_err() {
        *place = node(Item::Table(vec![("register".into(), place.clone())]));
    }
    place
}

fn shown(node: Option<&Node>) -> String {
    match node.map(|node| &node.item) {
        None => String::new(),
        Some(Item::Text(text)) => text.clone(),
        Some(Item::Number(number)) => number::shortest(*number),
        Some(Item::Flag(flag)) => flag.to_string(),
        Some(Item::List(items)) => items
            .iter()
            .map(|item| shown(Some(item)))
            .collect::<Vec<_>>()
            .join(", "),
        Some(Item::Table(entries)) => {
            let pairs = entries
                .iter()
                .map(|(key, item)| format!("{key} = {}", shown(Some(item))));
            pairs.collect::<Vec<_>>().join("; ")
        }
    }
}

/// One number, or several with commas between.
fn numbers(text: &str) -> Option<Item> {
    let mut items: Vec<Node> = text
        .split([',', ';'])
        .filter_map(number_or_words)
        .map(node)
        .collect();
    if items.len() > 1 {
        Some(Item::List(items))
    } else {
        items.pop().map(|only| only.item)
    }
}

fn choices(text: &str) -> Option<Item> {
    let choice = |pair: &str| {
        let (code, name) = pair.split_once(['=', ':']).unwrap_or((pair, ""));
        (code.trim().into(), node(Item::Text(name.trim().into())))
    };
    let entries: Vec<_> = text
        .split(';')
        .filter(|pair| !pair.trim().is_empty())
        .map(choice)
        .collect();
    (!entries.is_empty()).then_some(Item::Table(entries))
}
