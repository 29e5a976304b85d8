//! The TOML form of a site. `docs/site-files.md` defines it.

use super::coverage::setting;
use crate::module::{Label, Labels, ModuleView};
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::{String, ToString};
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{BAUDS, Catalog, Description, Kind, Param, Role, Value, Values};
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_text::document::{Item, Node, quote};
use busbench_text::{Text, file, number, text};
use serde::{Deserialize, Serialize};

const FORMAT: &str = "busbench_site";
const VERSION: u32 = 2;
const REFERENCE_HEADING: &str = "# For the record: never written to a module.\n[module.reference]";
const FINGERPRINT_HEADING: &str =
    "# How the description encoded each setting. Leave these as they are.\n[module.fingerprint]";
const ABSENT_HEADING: &str = "\n# Not covered: this module was not on the bus.\n[[absent]]\n";
const UNREAD_COMMENT: &str = "# Not covered: these settings could not be read.";
const HEAD_KEYS: &[&str] = &[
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
];
const VALUE_KEYS: &[&str] = &["settings", "reference", "unread", "fingerprint"];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Site {
    pub name: String,
    pub modules: Vec<SiteModule>,
    /// The modules that belong to the site and were not on the bus. They have no values.
    pub absent: Vec<SiteModule>,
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
    /// The settings that have no value here: the module did not give them, cannot give them on its
    /// protocol, or lacks their channel.
    pub unread: Vec<String>,
    /// For each setting, [`Description::fingerprint`] at the time when it was read. There is none
    /// for a maker's built-in model, for a value that was entered by hand, or in version 1.
    pub fingerprints: BTreeMap<String, String>,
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
    /// Who and where a listed module is, with none of its values.
    pub fn without_values(module: &ModuleView) -> Self {
        Self::new(
            module.description.clone(),
            module.station,
            module.serial,
            module.labels.clone(),
        )
    }

    /// Who and where it is, with none of its values.
    pub fn head(&self) -> Self {
        Self::new(
            self.model.clone(),
            self.station,
            self.serial,
            self.labels.clone(),
        )
    }

    /// A module with no values yet.
    pub fn new(
        model: Option<String>,
        station: Station,
        serial: Option<u32>,
        labels: Labels,
    ) -> Self {
        Self {
            model,
            station,
            serial,
            labels,
            settings: Values::default(),
            reference: Values::default(),
            unread: Vec::new(),
            fingerprints: BTreeMap::new(),
        }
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
        root.only(&[FORMAT, "name", "module", "absent", "end"])?;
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
        let absent = root.get("absent").map_or(&[][..], Node::items);
        Ok(Self {
            name: root.optional("name", Node::string)?.unwrap_or_default(),
            modules,
            absent: absent.iter().map(read_absent).collect::<Result<_, _>>()?,
        })
    }

    /// The same site always gives the same text, so that two files can be compared line by line.
    pub fn to_text(&self, catalog: &Catalog) -> String {
        let version = self.lowest_version();
        let mut out = format!("{FORMAT} = {version}\n{}", text_entry("name", &self.name));
        for module in &self.absent {
            out += ABSENT_HEADING;
            out += &module_head(module);
        }
        for module in &self.modules {
            out += "\n[[module]]\n";
            out += &module_head(module);
            out += &unread_entry(module);
            out += &channel_tables(module);
            let description = module.model.as_ref().and_then(|model| catalog.get(model));
            out += &value_tables(module, description.map(Arc::as_ref));
        }
        out + "\n[end]\n"
    }

    /// A file that needs nothing of version 2 opens in earlier releases too.
    fn lowest_version(&self) -> u32 {
        let is_plain =
            |module: &SiteModule| module.unread.is_empty() && module.fingerprints.is_empty();
        if self.absent.is_empty() && self.modules.iter().all(is_plain) {
            1
        } else {
            VERSION
        }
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
    let mut out = text_entry("model", module.model.as_deref().unwrap_or_default());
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
    out + &label_entries(&module.labels.module)
}

fn unread_entry(module: &SiteModule) -> String {
    if module.unread.is_empty() {
        return String::new();
    }
    let keys: Vec<String> = module.unread.iter().map(|key| quote(key)).collect();
    format!("{UNREAD_COMMENT}\nunread = [{}]\n", keys.join(", "))
}

fn channel_tables(module: &SiteModule) -> String {
    let channels = module.labels.channels.iter();
    channels
        .filter(|(_, label)| **label != Label::default())
        .map(|(channel, label)| format!("\n[module.channel.{channel}]\n{}", label_entries(label)))
        .collect()
}

/// Nothing is dropped, even where the description has changed or gone since the values were read.
fn value_tables(module: &SiteModule, description: Option<&Description>) -> String {
    let known = description.map(|own| module.known(own)).unwrap_or_default();
    let params = description.map_or(&[][..], Description::params);
    let param = |key: &str| description?.param(key);
    let mut keys: Vec<&str> = params.iter().map(|param| param.key.as_str()).collect();
    keys.extend(module.keys().filter(|key| param(key).is_none()));

    let (mut settings, mut reference, mut fingerprints) =
        (String::new(), String::new(), String::new());
    for key in keys {
        let unit = param(key).map(|own| own.unit(&known)).unwrap_or_default();
        // An outdated value was not measured in the unit that the description has now.
        let own_unit = if known.contains(key) { &unit } else { "" };
        settings += &value_entry(key, &as_written(module.settings.get(key), own_unit));
        reference += &value_entry(key, &as_written(module.reference.get(key), &unit));
        if let Some(fingerprint) = module.fingerprints.get(key) {
            fingerprints += &value_entry(key, &fingerprint.as_str().into());
        }
    }
    let tables = [
        ("[module.settings]", settings),
        (REFERENCE_HEADING, reference),
        (FINGERPRINT_HEADING, fingerprints),
    ];
    tables
        .into_iter()
        .filter(|(_, entries)| !entries.is_empty())
        .map(|(heading, entries)| format!("\n{heading}\n{entries}"))
        .collect()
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

/// `value` as a file holds it. A number with a unit, or too large for TOML, becomes a text.
pub(super) fn as_written(value: &Value, unit: &str) -> Value {
    match *value {
        Value::Number(number) if unit.is_empty() && number.abs() < 1e15 => {
            number::tidy(number).into()
        }
        Value::Number(number) => format!("{} {unit}", number::tidy(number)).trim_end().into(),
        _ => value.clone(),
    }
}

/// Empty for no value.
fn value_entry(key: &str, written: &Value) -> String {
    let value = match written {
        Value::None => return String::new(),
        Value::Number(number) => number.to_string(),
        Value::Flag(flag) => flag.to_string(),
        Value::Text(text) => quote(text),
    };
    let is_bare = key
        .bytes()
        .all(|letter| letter.is_ascii_alphanumeric() || letter == b'_');
    if is_bare && !key.is_empty() {
        format!("{key} = {value}\n")
    } else {
        format!("{} = {value}\n", quote(key))
    }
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
    node.only(&[HEAD_KEYS, &["channel"], VALUE_KEYS].concat())?;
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
    let model = description.map(|description| description.model.clone());
    let mut module = SiteModule::new(
        model,
        station,
        node.optional("serial", Node::whole)?,
        labels,
    );
    if VALUE_KEYS.iter().any(|key| node.get(key).is_some()) {
        node.require("model")?;
    }
    if let Some(description) = description {
        for key in node.get("unread").map_or(&[][..], Node::items) {
            module.unread.push(key.text()?.to_lowercase());
        }
        for (key, leaf) in leaves(node, "fingerprint")? {
            module.fingerprints.insert(key, leaf.string()?);
        }
        read_settings(node, description, &mut module)?;
        module.reference = read_reference(node, description)?;
    }
    Ok(module)
}

/// A module that the file only names. Its model need not be known.
fn read_absent(node: &Node) -> Result<SiteModule, Text> {
    node.only(HEAD_KEYS)?;
    let labels = Labels {
        module: read_label(node)?,
        ..Labels::default()
    };
    Ok(SiteModule::new(
        node.optional("model", Node::string)?,
        read_station(node)?,
        node.optional("serial", Node::whole)?,
        labels,
    ))
}

/// The entries of the module's `table`, under their dotted keys.
fn leaves<'a>(node: &'a Node, table: &str) -> Result<Vec<(String, &'a Node)>, Text> {
    node.optional(table, Node::entries)?;
    Ok(node.get(table).map(Node::leaves).unwrap_or_default())
}

fn read_value(leaf: &Node) -> Result<Value, Text> {
    Ok(match leaf.item {
        Item::Number(number) => number.into(),
        Item::Flag(flag) => flag.into(),
        _ => leaf.text()?.into(),
    })
}

fn read_settings(
    node: &Node,
    description: &Description,
    module: &mut SiteModule,
) -> Result<(), Text> {
    let mut entries = leaves(node, "settings")?;
    entries.sort_by_key(|(key, _)| description.param(key).map(|param| param.stage));
    let mut known = fixed_values(description);
    for (key, leaf) in entries {
        let value = read_value(leaf)?;
        if module.settings.contains(&key) {
            return Err(leaf.fail(text!("file.repeated-key", key = &key)));
        }
        // A fingerprint shows that the key is no slip of the hand: the description has changed.
        // The value is kept as it is written, and no restore takes it.
        let is_dropped =
            module.fingerprints.contains_key(&key) && setting(description, &key).is_none();
        if is_dropped || module.is_outdated(description, &key) {
            module.settings.set(&key, value);
            continue;
        }
        let param = description
            .require(&key)
            .map_err(|cause| leaf.fail(cause))?;
        // A file may be restored over another protocol than it was made on.
        let protocol = description
            .protocols
            .iter()
            .copied()
            .find(|&protocol| param.exists_on(protocol))
            .unwrap_or(module.station.protocol);
        let checked = match param.role {
            Role::Setting => description.check_one_stored(protocol, param, &value, &known),
            _ => Err(text!("site.not-a-setting")),
        };
        let value = checked.map_err(|cause| leaf.fail(param.blame(cause)))?;
        known.set(&key, value.clone());
        module.settings.set(&key, value);
    }
    Ok(())
}

fn read_reference(node: &Node, description: &Description) -> Result<Values, Text> {
    let mut reference = Values::default();
    for (key, leaf) in leaves(node, "reference")? {
        let value = read_value(leaf)?;
        let is_number = description
            .param(&key)
            .is_some_and(|param| matches!(param.kind, Kind::Number | Kind::Level));
        let number = value
            .text()
            .filter(|_| is_number)
            .and_then(number::parse_with_unit);
        reference.set(
            &key,
            number.map_or(value.clone(), |(number, _)| number.into()),
        );
    }
    Ok(reference)
}
