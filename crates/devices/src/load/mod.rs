//! Reads a description file. Every error names its line.

mod param;
mod place;

use crate::{
    Access, BAUDS, BuiltIns, Channels, Condition, Description, Evidence, Family, Kind, Param, Role,
    Stage, Terminal, Watchdog, channel_key,
};
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_protocol::modbus::Table;
use busbench_protocol::{ByteOrder, Parity, Protocol};
use busbench_text::document::{Item, Node};
use busbench_text::{Text, text};
use core::ops::RangeInclusive;

/// The key that opens a description file.
pub const FORMAT: &str = "busbench_description";
const VERSION: u32 = 1;
pub const PARAM_LIMIT: usize = 4096;
const CHANNEL_LIMIT: u8 = 64;
const HIGHEST_FIRST_CHANNEL: u8 = 100;
const MODEL_NAME_LIMIT: usize = 64;
/// The most that the Modbus standard lets one request read.
const MOST_REGISTERS: u16 = 125;
const LONGEST_GAP_MS: u16 = 1000;

const TOP_KEYS: &[&str] = &[
    FORMAT,
    "model",
    "maker",
    "summary",
    "family",
    "include",
    "named_by",
    "read_only",
    "protocols",
    "accuracy",
    "assumed",
    "undocumented",
    "cautions",
    "modbus",
    "line",
    "identify",
    "looks_like",
    "sources",
    "translated",
    "channels",
    "watchdog",
    "terminals",
    "param",
    "channel",
    "end",
];

/// The value that goes with the word in `node`.
fn pick<T: Clone, const N: usize>(node: &Node, options: &[(&str, T); N]) -> Result<T, Text> {
    Ok(
        options[node.one_of(&options.each_ref().map(|(word, _)| *word))?]
            .1
            .clone(),
    )
}

fn list<T>(
    table: Option<&Node>,
    key: &str,
    read: impl Fn(&Node) -> Result<T, Text>,
) -> Result<Vec<T>, Text> {
    table
        .and_then(|table| table.get(key))
        .map_or(&[][..], Node::items)
        .iter()
        .map(read)
        .collect()
}

fn entries<'a>(root: &'a Node, key: &str) -> Result<&'a [(String, Node)], Text> {
    Ok(root.optional(key, Node::entries)?.unwrap_or_default())
}

/// What a parameter's entry is read against.
#[derive(Clone, Copy)]
struct Scope<'a> {
    /// Its channel's number on the terminals, and its position from 0.
    channel: Option<(u8, u8)>,
    /// Whether its words are keys into the translations, as a built-in family's are.
    translated: bool,
    /// Of the 32-bit values that name no order of their own.
    order: ByteOrder,
    order_from: Option<&'a str>,
}

impl Scope<'_> {
    fn index(self) -> u8 {
        self.channel.map_or(0, |(_, index)| index)
    }

    /// Another parameter's key, where `ch.` stands for this channel.
    fn key(self, name: &str) -> String {
        let name = name.trim().to_lowercase();
        match (name.strip_prefix("ch."), self.channel) {
            (Some(rest), Some((number, _))) => channel_key(number, rest),
            _ => name,
        }
    }

    /// `key`, or `key = one | other`.
    fn condition(self, node: &Node) -> Result<Condition, Text> {
        let text = node.text()?;
        let (key, names) = text.split_once('=').unwrap_or((text, ""));
        let any_of = names
            .split('|')
            .map(str::trim)
            .filter(|name| !name.is_empty())
            .map(String::from)
            .collect();
        Ok(Condition {
            key: self.key(key),
            any_of,
        })
    }

    fn words(self, area: &str, node: &Node) -> Result<Text, Text> {
        let words = node.text()?;
        let is_key = self.translated && !words.contains(' ');
        Ok(if is_key {
            Text::computed(format!("{area}.{words}"))
        } else {
            words.into()
        })
    }
}

pub(crate) fn description(source: &str, built_ins: &BuiltIns) -> Result<Description, Text> {
    let root = with_includes(Node::parse_versioned(source, FORMAT, VERSION)?, built_ins)?;
    root.only(TOP_KEYS)?;
    let modbus = ModbusTable::read(root.get("modbus"))?;
    let line = root.get("line");
    if let Some(line) = line {
        line.only(&["bauds", "parities"])?;
    }
    let family = root.optional("family", |node| family(node, built_ins))?;
    let scope = Scope {
        channel: None,
        translated: root
            .optional("translated", Node::flag)?
            .unwrap_or(family.is_some()),
        order: modbus.order,
        order_from: modbus.order_from.as_deref(),
    };
    let channels = root
        .optional("channels", |node| channels(node, scope))?
        .unwrap_or_default();
    let (mut params, nodes): (Vec<_>, Vec<_>) =
        params(&root, &channels, scope)?.into_iter().unzip();
    stage_formats(&mut params);
    let sentences = |key| list(Some(&root), key, |node| scope.words(key, node));

    let description = Description {
        protocols: protocols(&root)?,
        model: name(root.require("model")?)?,
        maker: root.optional("maker", Node::string)?.unwrap_or_default(),
        summary: root
            .optional("summary", |node| scope.words("summary", node))?
            .unwrap_or_default(),
        family,
        named_by: root.optional("named_by", Node::string)?,
        accuracy: root.optional("accuracy", Node::number)?,
        channels,
        evidence: evidence(&root, "identify")?,
        likeness: evidence(&root, "looks_like")?,
        watchdog: root.optional("watchdog", |node| watchdog(node, scope))?,
        terminals: entries(&root, "terminals")?
            .iter()
            .map(terminal)
            .collect::<Result<_, _>>()?,
        sources: sentences("sources")?,
        assumed: sentences("assumed")?,
        undocumented: sentences("undocumented")?,
        cautions: sentences("cautions")?,
        is_read_only: is_read_only(&root)?,
        single_write: modbus.single_write,
        max_registers: modbus.max_registers,
        gap_ms: modbus.gap_ms,
        blocks: modbus.blocks.clone(),
        bauds: list(line, "bauds", |node| within(node, BAUDS))?,
        parities: list(line, "parities", |node| {
            pick(node, &Parity::ALL.map(|parity| (parity.name(), parity)))
        })?,
        index: index(&params, &nodes)?,
        readings: Protocol::ALL.map(|protocol| readings(&params, protocol)),
        params,
    };
    check_references(&description, &root, &nodes)?;
    Ok(description)
}

/// A setting by which other values are encoded, such as a decimal point, is written before them.
fn stage_formats(params: &mut [Param]) {
    let needs = |param: &Param| Protocol::ALL.map(|protocol| param.needs(protocol)).concat();
    let needed: BTreeSet<String> = params.iter().flat_map(needs).collect();
    for param in params {
        if param.role == Role::Setting
            && param.stage == Stage::SETTINGS
            && needed.contains(&param.key)
        {
            param.stage = Stage::FORMATS;
        }
    }
}

/// The keys of the readings on which some parameter's place on `protocol` depends.
fn readings(params: &[Param], protocol: Protocol) -> Vec<String> {
    let needed: BTreeSet<String> = params
        .iter()
        .filter(|param| param.place(protocol).is_some())
        .flat_map(|param| param.needs(protocol))
        .collect();
    params
        .iter()
        .filter(|param| param.until_known.is_some() && needed.contains(&param.key))
        .map(|param| param.key.clone())
        .collect()
}

/// The `[modbus]` table.
struct ModbusTable {
    order: ByteOrder,
    order_from: Option<String>,
    single_write: bool,
    max_registers: u16,
    gap_ms: u16,
    blocks: Vec<(Table, u16, u16)>,
}

impl ModbusTable {
    fn read(table: Option<&Node>) -> Result<Self, Text> {
        if let Some(table) = table {
            table.only(&[
                "max_registers",
                "single_write",
                "gap_ms",
                "order",
                "order_from",
                "blocks",
                "input_blocks",
            ])?;
        }
        let entry = |key| table.and_then(|table| table.get(key));
        let mut blocks = list(table, "blocks", |node| block(node, Table::Holding))?;
        blocks.extend(list(table, "input_blocks", |node| {
            block(node, Table::Input)
        })?);
        let max_registers = entry("max_registers").map_or(Ok(MOST_REGISTERS), Node::whole)?;
        Ok(Self {
            order: entry("order")
                .map(place::order)
                .transpose()?
                .unwrap_or_default(),
            order_from: entry("order_from").map(Node::string).transpose()?,
            single_write: entry("single_write").map_or(Ok(true), Node::flag)?,
            max_registers: max_registers.clamp(2, MOST_REGISTERS),
            gap_ms: entry("gap_ms").map_or(Ok(0), |node| within(node, 0..=LONGEST_GAP_MS))?,
            blocks,
        })
    }
}

fn family(node: &Node, built_ins: &BuiltIns) -> Result<&'static dyn Family, Text> {
    let names: Vec<&str> = built_ins
        .families
        .iter()
        .map(|family| family.name())
        .collect();
    Ok(built_ins.families[node.one_of(&names)?])
}

fn protocols(root: &Node) -> Result<Vec<Protocol>, Text> {
    let names = Protocol::ALL.map(|protocol| (protocol.name(), protocol));
    let mut protocols = list(Some(root), "protocols", |node| pick(node, &names))?;
    if protocols.is_empty() {
        protocols.push(Protocol::Modbus);
    }
    Ok(protocols)
}

/// Refuses a key that names no parameter. `nodes` are the parameters' own.
fn check_references(description: &Description, root: &Node, nodes: &[&Node]) -> Result<(), Text> {
    let check = |key: &str, node: &Node| description.require(key).map_err(|cause| node.fail(cause));
    for (param, node) in description.params.iter().zip(nodes) {
        for key in references(param, &description.protocols) {
            check(&key, node)?;
        }
    }
    for (key, node) in entries(root, "identify")?
        .iter()
        .chain(entries(root, "looks_like")?)
    {
        check(key, node)?;
    }
    if let (Some(watchdog), Some(node)) = (&description.watchdog, root.get("watchdog")) {
        for key in description.watchdog_keys() {
            check(key, node)?;
        }
        check(&watchdog.feed, node)?;
    }
    let presence = description.channels.present_when.iter().flatten();
    for key in presence.map(|when| &when.key).chain(&description.named_by) {
        check(key, root.get("channels").unwrap_or(root))?;
    }
    Ok(())
}

/// The keys of the other parameters that `param` names or depends on.
fn references(param: &Param, protocols: &[Protocol]) -> Vec<String> {
    let mut keys = Vec::new();
    for &protocol in protocols {
        if param.place(protocol).is_some() {
            keys.extend(param.needs(protocol));
        }
    }
    if let (Kind::Level, Some(channel)) = (&param.kind, param.channel) {
        keys.push(channel_key(channel, "range"));
    }
    keys.extend(param.blocked_by.iter().chain(&param.mirror).cloned());
    for variant in &param.variants {
        keys.extend(references(&variant.param, protocols));
    }
    keys.extend(param.effective_when.iter().map(|when| when.key.clone()));
    if let Some((selector, _)) = &param.select {
        keys.push(selector.clone());
    }
    keys
}

/// The included files in their order, each laid over those before, with `own` on top.
fn with_includes(own: Node, built_ins: &BuiltIns) -> Result<Node, Text> {
    let mut merged = Node {
        line: 1,
        item: Item::Table(Vec::new()),
    };
    for name in own.get("include").map_or(&[][..], Node::items) {
        let source = built_ins
            .source(name.text()?)
            .ok_or_else(|| name.fail(text!("description.no-part")))?;
        merged.overlay(with_includes(Node::parse(source)?, built_ins)?);
    }
    merged.overlay(own);
    Ok(merged)
}

fn name(node: &Node) -> Result<String, Text> {
    let name = node.string()?;
    if (1..=MODEL_NAME_LIMIT).contains(&name.chars().count()) {
        Ok(name)
    } else {
        Err(node.fail(text!("description.bad-model")))
    }
}

fn within<T: TryFrom<i64> + PartialOrd>(
    node: &Node,
    allowed: RangeInclusive<T>,
) -> Result<T, Text> {
    let whole = node.whole()?;
    if allowed.contains(&whole) {
        Ok(whole)
    } else {
        Err(node.fail(text!("file.out-of-range", value = node.number()?)))
    }
}

fn channels(node: &Node, scope: Scope) -> Result<Channels, Text> {
    node.only(&["count", "first", "present_when", "always"])?;
    let count = within(node.require("count")?, 1..=CHANNEL_LIMIT)?;
    let first = node
        .optional("first", |node| within(node, 0..=HIGHEST_FIRST_CHANNEL))?
        .unwrap_or(1);
    let always = node.optional("always", Node::whole)?.unwrap_or(0);
    let present_when =
        (0..count).map(
            |index| match node.get("present_when").filter(|_| index >= always) {
                Some(when) => Scope {
                    channel: Some((first + index, index)),
                    ..scope
                }
                .condition(when)
                .map(Some),
                None => Ok(None),
            },
        );
    Ok(Channels {
        numbers: first..first + count,
        present_when: present_when.collect::<Result<_, _>>()?,
    })
}

fn params<'a>(
    root: &'a Node,
    channels: &Channels,
    scope: Scope,
) -> Result<Vec<(Param, &'a Node)>, Text> {
    let (shared, each) = (entries(root, "param")?, entries(root, "channel")?);
    if shared.len() + each.len() * channels.numbers.len() > PARAM_LIMIT {
        return Err(text!("description.too-many", limit = PARAM_LIMIT));
    }
    if !each.is_empty() {
        root.require("channels")?;
    }
    let read_only = is_read_only(root)?;
    let scopes = channels.numbers.clone().zip(0..).map(|channel| Scope {
        channel: Some(channel),
        ..scope
    });
    let mut params = Vec::new();
    for (scope, entries) in [(scope, shared)]
        .into_iter()
        .chain(scopes.map(|scope| (scope, each)))
    {
        for (name, node) in entries {
            let mut param = param::read(name, node, scope)?;
            if read_only {
                if param.access == Access::Write {
                    continue;
                }
                forbid_writing(&mut param);
            }
            params.push((param, node));
        }
    }
    Ok(params)
}

fn is_read_only(root: &Node) -> Result<bool, Text> {
    Ok(root.optional("read_only", Node::flag)?.unwrap_or(false))
}

fn forbid_writing(param: &mut Param) {
    if param.is_writable() {
        param.access = Access::Read;
    }
    for variant in &mut param.variants {
        forbid_writing(&mut variant.param);
    }
}

fn index(params: &[Param], nodes: &[&Node]) -> Result<BTreeMap<String, usize>, Text> {
    let mut index = BTreeMap::new();
    for (position, param) in params.iter().enumerate() {
        if index.insert(param.key.clone(), position).is_some() {
            return Err(nodes[position].fail(text!("file.repeated-key", key = &param.key)));
        }
    }
    Ok(index)
}

fn block(node: &Node, table: Table) -> Result<(Table, u16, u16), Text> {
    let [first, last] = node.items() else {
        return Err(node.fail(text!("description.bad-pair")));
    };
    let first = first.whole()?;
    Ok((table, first, within(last, first..=u16::MAX)?))
}

fn evidence(root: &Node, table: &str) -> Result<Vec<(String, Evidence)>, Text> {
    let mut all = Vec::new();
    for (key, node) in entries(root, table)? {
        let evidence = match (&node.item, node.items()) {
            (Item::Flag(true), _) => Evidence::Anything,
            (Item::Text(_), _) if node.one_of(&["own"]).is_ok() => Evidence::Own,
            (Item::Text(_), _) => Evidence::Name(node.string()?),
            (_, [least, most]) => Evidence::Between(least.number()?, most.number()?),
            _ => Evidence::Number(node.number()?),
        };
        all.push((key.clone(), evidence));
    }
    Ok(all)
}

fn watchdog(node: &Node, scope: Scope) -> Result<Watchdog, Text> {
    node.only(&["runs_when", "feed"])?;
    Ok(Watchdog {
        runs_when: node.optional("runs_when", |when| scope.condition(when))?,
        feed: scope.key(node.require("feed")?.text()?),
    })
}

fn terminal((block, node): &(String, Node)) -> Result<Terminal, Text> {
    Ok(Terminal {
        block: block.to_ascii_uppercase(),
        pins: node
            .items()
            .iter()
            .map(Node::string)
            .collect::<Result<_, _>>()?,
    })
}
