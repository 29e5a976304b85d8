//! The TOML form of a site. `docs/site-files.md` defines it.

use crate::module::{Label, Labels};
use alloc::collections::BTreeSet;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{BAUDS, Catalog, Description, Param, Role, Value, Values};
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_text::document::{Item, Node, quote};
use busbench_text::{Text, file, number, text};
use serde::{Deserialize, Serialize};

const FORMAT: &str = "busbench_site";
const VERSION: u32 = 1;
const REFERENCE_HEADING: &str = "# For the record: never written to a module.\n[module.reference]";
const MODULE_KEYS: &[&str] = &[
    "model",
    "protocol",
    "address",
    "baud",
    "parity",
    "stop_bits",
    "checksum",
    "serial",
    "name",
    "note",
    "channel",
    "settings",
    "reference",
];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Site {
    pub name: String,
    pub modules: Vec<SiteModule>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SiteModule {
    /// `None` for a device that has no description.
    pub model: Option<String>,
    pub station: Station,
    pub serial: Option<u32>,
    pub labels: Labels,
    pub settings: Values,
    /// Kept for the record and never restored: calibration codes, and settings that the module held
    /// but could not be given, such as a safe value of a channel that is off.
    pub reference: Values,
    /// The settings that the module did not give. A file has them as a comment only.
    pub unread: Vec<String>,
}

/// The ranges that have one choice only.
pub(super) fn fixed_ranges(description: &Description) -> impl Iterator<Item = &Param> {
    description
        .params()
        .iter()
        .filter(|param| param.name == "range" && !param.is_editable())
}

/// What a module's levels depend on and no file states.
pub(super) fn fixed_values(description: &Description) -> Values {
    fixed_ranges(description)
        .filter_map(|param| Some((&param.key, param.choices().first()?.name.as_str().into())))
        .collect()
}

impl SiteModule {
    /// The settings, with what else it takes to check and show them.
    pub fn known(&self, description: &Description) -> Values {
        fixed_values(description).with(&self.settings)
    }
}

impl Site {
    /// The modules that have a description, each with it.
    pub fn described<'a>(
        &'a self,
        catalog: &'a Catalog,
    ) -> impl Iterator<Item = (&'a Arc<Description>, &'a SiteModule)> {
        self.modules
            .iter()
            .filter_map(|module| Some((catalog.get(module.model.as_ref()?)?, module)))
    }

    /// Reads a file in any encoding that [`file::decode`] knows, and checks all of it.
    pub fn from_file(bytes: &[u8], catalog: &Catalog) -> Result<Self, Text> {
        let root = Node::parse_versioned(&file::decode(bytes)?, FORMAT, VERSION)?;
        root.only(&[FORMAT, "name", "module", "end"])?;
        let (mut modules, mut places) = (Vec::new(), BTreeSet::new());
        for node in root.get("module").map_or(&[][..], Node::items) {
            let module = read_module(node, catalog)?;
            let Station {
                address,
                protocol,
                line,
                ..
            } = module.station;
            if !places.insert((address, protocol, line.baud, line.parity)) {
                return Err(node.fail(text!(
                    "site.same-place",
                    station = module.station.to_string()
                )));
            }
            modules.push(module);
        }
        Ok(Self {
            name: root.optional("name", Node::string)?.unwrap_or_default(),
            modules,
        })
    }

    /// The same site always gives the same text, so that two files can be compared line by line.
    pub fn to_text(&self, catalog: &Catalog) -> String {
        let mut out = format!("{FORMAT} = {VERSION}\n{}", text_entry("name", &self.name));
        for module in &self.modules {
            out += &module_head(module);
            if let Some(description) = module.model.as_ref().and_then(|model| catalog.get(model)) {
                let known = module.known(description);
                out += &value_table("[module.settings]", &module.settings, description, &known);
                out += &value_table(REFERENCE_HEADING, &module.reference, description, &known);
            }
        }
        out + "\n[end]\n"
    }
}

/// Who and where a module is, and its labels.
fn module_head(module: &SiteModule) -> String {
    let Station {
        address,
        protocol,
        line: Line {
            baud,
            parity,
            stop_bits,
        },
        checksum,
    } = module.station;
    let mut out = String::from("\n[[module]]\n");
    out += &text_entry("model", module.model.as_deref().unwrap_or_default());
    out += &text_entry("protocol", protocol.name());
    out += &format!("address = {address}\nbaud = {baud}\n");
    out += &text_entry("parity", parity.name());
    out += &format!("stop_bits = {stop_bits}\n");
    if checksum {
        out += "checksum = true\n";
    }
    if let Some(serial) = module.serial {
        out += &format!("serial = {serial}\n");
    }
    out += &label_entries(&module.labels.module);
    if !module.unread.is_empty() {
        out += &format!("# Could not be read: {}\n", module.unread.join(", "));
    }
    for (channel, label) in &module.labels.channels {
        if *label != Label::default() {
            out += &format!("\n[module.channel.{channel}]\n{}", label_entries(label));
        }
    }
    out
}

fn value_table(
    heading: &str,
    values: &Values,
    description: &Description,
    known: &Values,
) -> String {
    if values.is_empty() {
        return String::new();
    }
    let entries = description
        .params()
        .iter()
        .filter_map(|param| value_entry(param, values.get(&param.key), known));
    format!("\n{heading}\n{}", entries.collect::<String>())
}

fn text_entry(key: &str, text: &str) -> String {
    if text.is_empty() {
        String::new()
    } else {
        format!("{key} = {}\n", quote(text))
    }
}

fn label_entries(label: &Label) -> String {
    text_entry("name", &label.name) + &text_entry("note", &label.note)
}

fn value_entry(param: &Param, value: &Value, known: &Values) -> Option<String> {
    let unit = param.unit(known);
    let value = match value {
        Value::None => return None,
        Value::Number(number) if unit.is_empty() && number.abs() < 1e15 => {
            number::tidy(*number).to_string()
        }
        Value::Number(number) => quote(format!("{} {unit}", number::tidy(*number)).trim_end()),
        Value::Flag(flag) => flag.to_string(),
        Value::Text(text) => quote(text),
    };
    let is_bare = param
        .key
        .bytes()
        .all(|letter| letter.is_ascii_alphanumeric() || letter == b'_');
    Some(format!(
        "{} = {value}\n",
        if is_bare {
            param.key.clone()
        } else {
            quote(&param.key)
        }
    ))
}

fn read_label(node: &Node) -> Result<Label, Text> {
    let text = |key| {
        node.optional(key, Node::string)
            .map(Option::unwrap_or_default)
    };
    Ok(Label {
        name: text("name")?,
        note: text("note")?,
    })
}

fn read_station(node: &Node) -> Result<Station, Text> {
    let station = Station {
        address: node.require("address")?.whole()?,
        protocol: Protocol::ALL[node
            .optional("protocol", |node| {
                node.one_of(&Protocol::ALL.map(Protocol::name))
            })?
            .unwrap_or(0)],
        line: Line {
            baud: node.require("baud")?.whole()?,
            parity: Parity::ALL[node
                .optional("parity", |node| node.one_of(&Parity::ALL.map(Parity::name)))?
                .unwrap_or(0)],
            stop_bits: node.optional("stop_bits", Node::whole)?.unwrap_or(1),
        },
        checksum: node.optional("checksum", Node::flag)?.unwrap_or(false),
    };
    if !BAUDS.contains(&station.line.baud) || !(1..=2).contains(&station.line.stop_bits) {
        return Err(node.fail(text!("module.bad-station", station = station.to_string())));
    }
    Ok(station)
}

fn read_module(node: &Node, catalog: &Catalog) -> Result<SiteModule, Text> {
    node.only(MODULE_KEYS)?;
    let description = node.optional("model", |model| {
        catalog.get(model.text()?).ok_or_else(|| {
            model.fail(text!(
                "site.unknown-model",
                model = model.text().unwrap_or_default()
            ))
        })
    })?;
    let station = read_station(node)?;
    let mut labels = Labels {
        module: read_label(node)?,
        ..Labels::default()
    };
    for (number, label) in node.optional("channel", Node::entries)?.unwrap_or_default() {
        label.only(&["name", "note"])?;
        let channel = number.parse().ok().filter(|channel| {
            description.is_some_and(|own| own.channels.numbers.contains(channel))
        });
        labels.channels.insert(
            channel.ok_or_else(|| label.fail(text!("value.channel-absent")))?,
            read_label(label)?,
        );
    }
    let mut module = SiteModule {
        model: description.map(|description| description.model.clone()),
        station,
        serial: node.optional("serial", Node::whole)?,
        labels,
        settings: Values::default(),
        reference: Values::default(),
        unread: Vec::new(),
    };
    if node.get("settings").or(node.get("reference")).is_some() {
        node.require("model")?;
    }
    if let Some(description) = description {
        read_values(node, description, &mut module)?;
    }
    Ok(module)
}

fn read_values(
    node: &Node,
    description: &Description,
    module: &mut SiteModule,
) -> Result<(), Text> {
    let entries = |table: &str| -> Result<Vec<(&Param, Value, &Node)>, Text> {
        node.optional(table, Node::entries)?;
        let mut entries = Vec::new();
        for (key, leaf) in node.get(table).map(Node::leaves).unwrap_or_default() {
            let value = match leaf.item {
                Item::Number(number) => number.into(),
                Item::Flag(flag) => flag.into(),
                _ => leaf.text()?.into(),
            };
            entries.push((
                description
                    .require(&key)
                    .map_err(|cause| leaf.fail(cause))?,
                value,
                leaf,
            ));
        }
        entries.sort_by_key(|(param, ..)| param.stage);
        Ok(entries)
    };
    let mut known = fixed_values(description);
    for (param, value, leaf) in entries("settings")? {
        // A file may be restored over another protocol than it was made on.
        let protocol = description
            .protocols
            .iter()
            .copied()
            .find(|&protocol| param.exists_on(protocol))
            .unwrap_or(module.station.protocol);
        let checked = match param.role {
            _ if module.settings.contains(&param.key) => {
                Err(text!("file.repeated-key", key = &param.key))
            }
            Role::Setting => description.check_one_stored(protocol, param, &value, &known),
            _ => Err(text!("site.not-a-setting")),
        };
        let value = checked.map_err(|cause| leaf.fail(param.blame(cause)))?;
        known.set(&param.key, value.clone());
        module.settings.set(&param.key, value);
    }
    for (param, value, _) in entries("reference")? {
        let number = value
            .text()
            .filter(|_| param.choices().is_empty())
            .and_then(number::parse_with_unit);
        module.reference.set(
            &param.key,
            number.map_or(value.clone(), |(number, _)| number.into()),
        );
    }
    Ok(())
}
