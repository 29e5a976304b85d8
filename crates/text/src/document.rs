//! A TOML file as a tree that remembers its lines, and ignores the letter case of keys.

use crate::{Text, number, text};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use toml::de::{DeTable, DeValue};

const DEPTH_LIMIT: usize = 12;

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub line: usize,
    pub item: Item,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Item {
    Text(String),
    Number(f64),
    Flag(bool),
    List(Vec<Node>),
    /// In the file's order, with keys trimmed and in lower case.
    Table(Vec<(String, Node)>),
}

pub fn at_line(line: usize, cause: Text) -> Text {
    text!("file.at-line", line = line, cause = cause)
}

/// The line and the cause that [`at_line`] was given.
pub fn line_of(error: &Text) -> Option<(usize, Text)> {
    match error {
        Text::Message(key, arguments) if key == "file.at-line" => match &arguments[..] {
            [(_, Text::Plain(line)), (_, cause)] => Some((line.parse().ok()?, cause.clone())),
            _ => None,
        },
        _ => None,
    }
}

/// `text` as a TOML string.
pub fn quote(text: &str) -> String {
    let escaped = text.chars().map(|letter| match letter {
        '"' | '\\' => format!("\\{letter}"),
        '\n' => "\\n".into(),
        _ if letter.is_control() => format!("\\u{:04X}", u32::from(letter)),
        _ => letter.into(),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

impl Node {
    pub fn parse(source: &str) -> Result<Self, Text> {
        Self::parse_exactly(source).or_else(|error| {
            // TOML wants its own words in lower case; people and spreadsheets do not know that.
            let mended = [
                ("TRUE", "true"),
                ("True", "true"),
                ("FALSE", "false"),
                ("False", "false"),
                ("0X", "0x"),
            ]
            .iter()
            .fold(String::from(source), |text, (typed, meant)| {
                text.replace(&format!("= {typed}"), &format!("= {meant}"))
            });
            if mended == source {
                Err(error)
            } else {
                Self::parse_exactly(&mended)
            }
        })
    }

    /// Parses a file that opens with `<format> = <version>` and closes with `[end]`.
    pub fn parse_versioned(source: &str, format: &str, newest: u32) -> Result<Self, Text> {
        let root = Self::parse(source)?;
        let version = root
            .get(format)
            .ok_or_else(|| text!("file.other-kind", key = format))?;
        match version.whole::<u32>()? {
            0 => Err(version.fail(text!("file.out-of-range", value = 0u8))),
            found if found > newest => Err(text!("file.newer", found = found, newest = newest)),
            _ => root
                .get("end")
                .is_some()
                .then_some(root)
                .ok_or(text!("file.no-end")),
        }
    }

    fn parse_exactly(source: &str) -> Result<Self, Text> {
        let lines = Lines(
            source
                .match_indices('\n')
                .map(|(offset, _)| offset)
                .collect(),
        );
        let table = DeTable::parse(source).map_err(|error| {
            let cause = match error.message() {
                deep if deep.contains("recurs") => text!("file.too-deep"),
                other => text!("file.syntax", detail = other),
            };
            at_line(lines.of(error.span().map_or(0, |span| span.start)), cause)
        })?;
        Ok(Self {
            line: 1,
            item: lines.table(table.get_ref(), 0)?,
        })
    }

    pub fn fail(&self, cause: Text) -> Text {
        at_line(self.line, cause)
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        let Item::Table(entries) = &self.item else {
            return None;
        };
        entries
            .iter()
            .find(|(own, _)| own == key)
            .map(|(_, node)| node)
    }

    pub fn require(&self, key: &str) -> Result<&Self, Text> {
        self.get(key)
            .ok_or_else(|| self.fail(text!("file.missing-key", key = key)))
    }

    /// Reads the entry `key` with `read`, if it is there.
    pub fn optional<'a, T>(
        &'a self,
        key: &str,
        read: impl FnOnce(&'a Self) -> Result<T, Text>,
    ) -> Result<Option<T>, Text> {
        self.get(key).map(read).transpose()
    }

    /// Refuses a misspelt key, which would otherwise be silently ignored.
    pub fn only(&self, known: &[&str]) -> Result<(), Text> {
        match self
            .entries()?
            .iter()
            .find(|(key, _)| !known.contains(&key.as_str()))
        {
            None => Ok(()),
            Some((key, node)) => Err(node.fail(text!(
                "file.unknown-key",
                key = key,
                known = known.join(", ")
            ))),
        }
    }

    pub fn entries(&self) -> Result<&[(String, Self)], Text> {
        let Item::Table(entries) = &self.item else {
            return Err(self.fail(text!("file.not-table")));
        };
        Ok(entries)
    }

    /// A list's items. Anything else is a list of one.
    pub fn items(&self) -> &[Self] {
        if let Item::List(items) = &self.item {
            items
        } else {
            core::slice::from_ref(self)
        }
    }

    pub fn text(&self) -> Result<&str, Text> {
        let Item::Text(text) = &self.item else {
            return Err(self.fail(text!("file.not-quoted")));
        };
        Ok(text.trim())
    }

    pub fn string(&self) -> Result<String, Text> {
        self.text().map(String::from)
    }

    /// The index of this word among `words`, in any letter case.
    pub fn one_of(&self, words: &[&str]) -> Result<usize, Text> {
        let word = self.text()?;
        let index = words.iter().position(|own| own.eq_ignore_ascii_case(word));
        index.ok_or_else(|| {
            self.fail(text!(
                "file.not-one-of",
                value = word,
                known = words.join(", ")
            ))
        })
    }

    pub fn number(&self) -> Result<f64, Text> {
        let number = match &self.item {
            Item::Number(number) => Some(*number),
            Item::Text(text) => number::parse(text),
            _ => None,
        };
        number.ok_or_else(|| self.fail(text!("file.not-number")))
    }

    pub fn whole<T: TryFrom<i64>>(&self) -> Result<T, Text> {
        let number = self.number()?;
        let whole = (number as i64 as f64 == number).then(|| T::try_from(number as i64).ok());
        whole
            .flatten()
            .ok_or_else(|| self.fail(text!("file.out-of-range", value = number)))
    }

    pub fn flag(&self) -> Result<bool, Text> {
        let Item::Flag(flag) = self.item else {
            return Ok(self.one_of(&["false", "true"])? == 1);
        };
        Ok(flag)
    }

    /// Everything below that is not a table, under its dotted key.
    pub fn leaves(&self) -> Vec<(String, &Self)> {
        let mut leaves = Vec::new();
        for (key, node) in self.entries().unwrap_or_default() {
            if let Item::Table(_) = node.item {
                let below = node.leaves().into_iter();
                leaves.extend(below.map(|(rest, leaf)| (format!("{key}.{rest}"), leaf)));
            } else {
                leaves.push((key.clone(), node));
            }
        }
        leaves
    }

    /// Lays `top` over this node: tables are merged, and anything else is replaced.
    pub fn overlay(&mut self, top: Self) {
        match (&mut self.item, top.item) {
            (Item::Table(entries), Item::Table(more)) => {
                for (key, node) in more {
                    match entries.iter_mut().find(|(own, _)| *own == key) {
                        Some((_, below)) => below.overlay(node),
                        None => entries.push((key, node)),
                    }
                }
            }
            (item, other) => *item = other,
        }
    }
}

/// The offset of each line's end.
struct Lines(Vec<usize>);

impl Lines {
    fn of(&self, offset: usize) -> usize {
        1 + self.0.partition_point(|&end| end < offset)
    }

    fn table(&self, table: &DeTable<'_>, depth: usize) -> Result<Item, Text> {
        let mut entries = Vec::new();
        for (key, value) in table {
            let node = self.node(value.get_ref(), key.span().start, depth)?;
            entries.push((key.get_ref().trim().to_lowercase(), node, key.span().start));
        }
        entries.sort_by(|(one, ..), (other, ..)| one.cmp(other));
        if let Some([(key, first, _), (_, second, _)]) =
            entries.windows(2).find(|pair| pair[0].0 == pair[1].0)
        {
            return Err(at_line(
                first.line.max(second.line),
                text!("file.repeated-key", key = key),
            ));
        }
        entries.sort_by_key(|&(_, _, offset)| offset);
        Ok(Item::Table(
            entries
                .into_iter()
                .map(|(key, node, _)| (key, node))
                .collect(),
        ))
    }

    fn node(&self, value: &DeValue<'_>, offset: usize, depth: usize) -> Result<Node, Text> {
        let line = self.of(offset);
        if depth > DEPTH_LIMIT {
            return Err(at_line(line, text!("file.too-deep")));
        }
        let number = |number: Option<f64>| {
            let finite = number.filter(|number| number.is_finite());
            finite
                .map(Item::Number)
                .ok_or_else(|| at_line(line, text!("file.not-number")))
        };
        let item = match value {
            DeValue::String(text) => Item::Text(text.as_ref().into()),
            DeValue::Integer(whole) => number(
                i64::from_str_radix(whole.as_str(), whole.radix())
                    .ok()
                    .map(|n| n as f64),
            )?,
            DeValue::Float(float) => number(float.as_str().parse().ok())?,
            DeValue::Boolean(flag) => Item::Flag(*flag),
            DeValue::Datetime(_) => return Err(at_line(line, text!("file.not-quoted"))),
            DeValue::Array(items) => {
                let nodes = items
                    .iter()
                    .map(|item| self.node(item.get_ref(), item.span().start, depth + 1));
                Item::List(nodes.collect::<Result<_, _>>()?)
            }
            DeValue::Table(table) => self.table(table, depth + 1)?,
        };
        Ok(Node { line, item })
    }
}
