//! A description that is being edited. It is the file's own tree, so that what the editor does not
//! show is kept.

mod entries;
mod fields;
mod tree;

pub use fields::{DeviceField, Field};

use busbench_devices::{Catalog, FORMAT};
use busbench_text::document::{Item, Node};
use busbench_text::{Text, text};
use tree::{node, put, table_at};

const OWN: &str = "param";
const OF_CHANNELS: &str = "channel";

#[derive(Clone, Debug, PartialEq)]
pub struct Draft {
    root: Node,
}

/// Names one parameter of a draft.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RowKey {
    section: &'static str,
    pub key: String,
}

impl RowKey {
    /// Whether each channel has one.
    pub fn is_of_channels(&self) -> bool {
        self.section == OF_CHANNELS
    }
}

impl Draft {
    pub fn new(model: &str) -> Self {
        let mut root = node(Item::Table(Vec::new()));
        put(&mut root, FORMAT, Some(Item::Number(1.0)));
        put(&mut root, "model", Some(Item::Text(model.trim().into())));
        Self { root }
    }

    /// The comments of `source` are not kept.
    pub fn parse(source: &str) -> Result<Self, Text> {
        Ok(Self {
            root: Node::parse(source)?,
        })
    }

    pub fn rows(&self) -> Vec<RowKey> {
        let mut rows = Vec::new();
        for section in [OWN, OF_CHANNELS] {
            let entries = self
                .root
                .get(section)
                .and_then(|table| table.entries().ok());
            rows.extend(entries.unwrap_or_default().iter().map(|(key, _)| RowKey {
                section,
                key: key.clone(),
            }));
        }
        rows
    }

    /// Adds an input with no register yet.
    pub fn add_row(&mut self) -> RowKey {
        let row = RowKey {
            section: OWN,
            key: self.free_key(),
        };
        put(
            self.param_mut(&row),
            "role",
            Some(Item::Text("input".into())),
        );
        row
    }

    pub fn remove_row(&mut self, row: &RowKey) {
        put(table_at(&mut self.root, row.section), &row.key, None);
        self.set(row, Field::Identity, "");
    }

    /// The text of its file.
    pub fn to_text(&self) -> String {
        tree::write(&self.root)
    }

    /// [`Self::to_text`] if that loads. Otherwise the cause, and the row that has it.
    pub fn checked(&self, catalog: &Catalog) -> Result<String, (Option<RowKey>, Text)> {
        let source = self.to_text();
        let Err(error) = catalog.parse(&source) else {
            return Ok(source);
        };
        let Some((line, cause)) = busbench_text::document::line_of(&error) else {
            return Err((None, error));
        };
        let opening = source
            .lines()
            .take(line)
            .filter(|line| line.starts_with('['))
            .last();
        let row = self
            .rows()
            .into_iter()
            .find(|row| opening == Some(&tree::opening(row.section, &row.key)));
        let cause = match &row {
            Some(row) => text!("value.blame", label = self.name_of(row), cause = cause),
            None => cause,
        };
        Err((row, cause))
    }

    /// Its label, or else its key.
    pub fn name_of(&self, row: &RowKey) -> String {
        Some(self.get(row, Field::Label))
            .filter(|label| !label.is_empty())
            .unwrap_or_else(|| row.key.clone())
    }

    fn free_key(&self) -> String {
        let rows = self.rows();
        let mut keys = (rows.len() + 1..).map(|number| format!("value_{number}"));
        keys.find(|key| !rows.iter().any(|row| row.key == *key))
            .unwrap_or_default()
    }

    fn param(&self, row: &RowKey) -> Option<&Node> {
        self.root.get(row.section)?.get(&row.key)
    }

    fn param_mut(&mut self, row: &RowKey) -> &mut Node {
        table_at(table_at(&mut self.root, row.section), &row.key)
    }
}
