//! Changing a TOML tree, and writing it out.

use super::{OF_CHANNELS, OWN};
use busbench_text::document::{Item, Node, quote};

const END: &str = "end";

pub(super) fn node(item: Item) -> Node {
    Node { line: 0, item }
}

fn entries(table: &mut Node) -> &mut Vec<(String, Node)> {
    if !matches!(table.item, Item::Table(_)) {
        table.item = Item::Table(Vec::new());
    }
    let Item::Table(entries) = &mut table.item else {
        unreachable!("it has just been made a table")
    };
    entries
}

/// `None` removes the entry.
pub(super) fn put(table: &mut Node, key: &str, item: Option<Item>) {
    let entries = entries(table);
    match (entries.iter().position(|(own, _)| own == key), item) {
        (Some(index), Some(item)) => entries[index].1.item = item,
        (Some(index), None) => drop(entries.remove(index)),
        (None, Some(item)) => entries.push((key.into(), node(item))),
        (None, None) => {}
    }
}

/// The entry `key`, which is added as an empty table if it is not there.
pub(super) fn table_at<'a>(table: &'a mut Node, key: &str) -> &'a mut Node {
    let entries = entries(table);
    let index = entries
        .iter()
        .position(|(own, _)| own == key)
        .unwrap_or(entries.len());
    if index == entries.len() {
        entries.push((key.into(), node(Item::Table(Vec::new()))));
    }
    &mut entries[index].1
}

pub(super) fn rename(table: &mut Node, old: &str, new: &str) {
    if let Some((key, _)) = entries(table).iter_mut().find(|(own, _)| own == old) {
        *key = new.into();
    }
}

/// The line that opens a parameter's table.
pub(super) fn opening(section: &str, key: &str) -> String {
    format!("[{section}.{}]", written_key(key))
}

pub(super) fn write(root: &Node) -> String {
    let (tables, plain): (Vec<_>, Vec<_>) = root
        .entries()
        .unwrap_or_default()
        .iter()
        .partition(|(_, node)| node.entries().is_ok());
    let mut text = lines(plain);
    let (params, others): (Vec<_>, Vec<_>) = tables
        .into_iter()
        .partition(|(name, _)| [OWN, OF_CHANNELS].contains(&name.as_str()));
    for (name, table) in others {
        let entries = table.entries().unwrap_or_default();
        if name != END && !entries.is_empty() {
            text += &format!("\n[{}]\n{}", written_key(name), lines(entries));
        }
    }
    for (section, table) in params {
        for (key, param) in table.entries().unwrap_or_default() {
            text += &format!(
                "\n{}\n{}",
                opening(section, key),
                lines(param.entries().unwrap_or_default())
            );
        }
    }
    text + &format!("\n[{END}]\n")
}

fn lines<'a>(entries: impl IntoIterator<Item = &'a (String, Node)>) -> String {
    entries
        .into_iter()
        .map(|entry| assignment(entry) + "\n")
        .collect()
}

fn assignment((key, node): &(String, Node)) -> String {
    format!("{} = {}", written_key(key), inline(node))
}

fn inline(node: &Node) -> String {
    match &node.item {
        Item::Text(text) => quote(text),
        Item::Number(number) if number.fract() == 0.0 && number.abs() < 1e18 => number.to_string(),
        Item::Number(number) => format!("{number:?}"),
        Item::Flag(flag) => flag.to_string(),
        Item::List(items) => format!(
            "[{}]",
            items.iter().map(inline).collect::<Vec<_>>().join(", ")
        ),
        Item::Table(entries) => format!(
            "{{ {} }}",
            entries
                .iter()
                .map(assignment)
                .collect::<Vec<_>>()
                .join(", ")
        ),
    }
}

fn written_key(key: &str) -> String {
    let is_bare = !key.is_empty()
        && key
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    if is_bare { key.into() } else { quote(key) }
}
