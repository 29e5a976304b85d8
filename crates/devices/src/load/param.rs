//! One `[param.NAME]` or `[channel.NAME]` table.

use super::{Scope, list, pick, place};
use crate::variant::Variant;
use crate::{
    Access, Bits, Cell, Choice, Encoding, Kind, Param, Role, Stage, Type, UntilKnown, Value,
    channel_key,
};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_protocol::Protocol;
use busbench_protocol::modbus::Table;
use busbench_text::document::{Item, Node};
use busbench_text::{Text, number, text};

/// In registers: the most that one Modbus request can write.
const LONGEST_TEXT: u16 = 123;

const KEYS: &[&str] = &[
    "label",
    "group",
    "span_top",
    "help",
    "assumed",
    "role",
    "access",
    "kind",
    "choices",
    "unit",
    "min",
    "max",
    "zero_is_special",
    "stage",
    "effective_when",
    "blocked_by",
    "type",
    "length",
    "bits",
    "encoding",
    "sign_from",
    "scale",
    "offset",
    "divisor_from",
    "order",
    "order_from",
    "select",
    "mirror",
    "default",
    "until_known",
    "not_available",
    "otherwise",
    "format_from",
    "percent_of_span",
    "variants",
    "modbus",
    "objectnet",
    "dcon",
];

const ROLES: [(&str, Role); 10] = [
    ("output", Role::Output),
    ("input", Role::Input),
    ("status", Role::Status),
    ("fault", Role::Fault),
    ("setting", Role::Setting),
    ("info", Role::Info),
    ("line", Role::Line),
    ("calibration", Role::Calibration),
    ("command", Role::Command),
    ("internal", Role::Internal),
];

const ACCESSES: [(&str, Access); 5] = [
    ("read", Access::Read),
    ("read-write", Access::ReadWrite),
    ("write", Access::Write),
    ("stated", Access::Stated),
    ("learned", Access::Learned),
];

const KINDS: [(&str, Kind); 7] = [
    ("number", Kind::Number),
    ("level", Kind::Level),
    ("flag", Kind::Flag),
    ("inverted-flag", Kind::InvertedFlag),
    ("text", Kind::Text),
    ("hex", Kind::Hex),
    ("version", Kind::Version),
];

const UNTIL_KNOWN: [(&str, UntilKnown); 3] = [
    ("ask", UntilKnown::Ask),
    ("presume", UntilKnown::Presume),
    ("try", UntilKnown::Try),
];

pub(super) fn read(name: &str, node: &Node, scope: Scope) -> Result<Param, Text> {
    node.only(KEYS)?;
    if name.is_empty()
        || !name
            .chars()
            .all(|letter| letter.is_alphanumeric() || "_.-".contains(letter))
    {
        return Err(node.fail(text!("description.bad-name", name = name)));
    }
    let key_in = |entry| node.optional(entry, |node| Ok(scope.key(node.text()?)));
    let role = pick(node.require("role")?, &ROLES)?;
    let kind = kind(node, role, scope)?;
    let wire_type = node
        .optional("type", |node| {
            pick(node, &Type::ALL.map(|own| (own.name(), own)))
        })?
        .unwrap_or(Type::U16);
    let access = node
        .optional("access", |node| pick(node, &ACCESSES))?
        .unwrap_or(usual_access(role));
    let length = match kind {
        Kind::Text => node
            .optional("length", |node| super::within(node, 1..=LONGEST_TEXT))?
            .unwrap_or(1),
        _ => wire_type.registers(),
    };
    let is_shown = scope.translated && role != Role::Internal;
    let translated = |area: &str| is_shown.then(|| Text::computed(format!("{area}.{name}")));
    let mut param = Param {
        key: scope
            .channel
            .map_or_else(|| name.into(), |(number, _)| channel_key(number, name)),
        name: name.into(),
        channel: scope.channel.map(|(number, _)| number),
        label: node
            .optional("label", |node| node.text().map(Text::from))?
            .or_else(|| translated("label"))
            .unwrap_or_else(|| name.into()),
        group: node.optional("group", Node::string)?.unwrap_or_default(),
        help: node
            .optional("help", |node| scope.words("help", node))?
            .or_else(|| translated("help").filter(|_| role == Role::Setting)),
        assumed: node.optional("assumed", |node| scope.words("assumed", node))?,
        unit: node.optional("unit", Node::string)?.unwrap_or_default(),
        min: node.optional("min", Node::number)?,
        max: node.optional("max", Node::number)?,
        zero_is_special: node
            .optional("zero_is_special", Node::flag)?
            .unwrap_or(false),
        stage: node
            .optional("stage", Node::whole)?
            .map_or(usual_stage(name, role), Stage),
        effective_when: list(Some(node), "effective_when", |when| scope.condition(when))?,
        blocked_by: key_in("blocked_by")?,
        encoding: encoding(node, scope)?,
        scale: node.optional("scale", Node::number)?.unwrap_or(1.0),
        offset: node.optional("offset", Node::number)?.unwrap_or(0.0),
        divisor_from: key_in("divisor_from")?,
        order: node
            .optional("order", place::order)?
            .unwrap_or(if kind == Kind::Text {
                Default::default()
            } else {
                scope.order
            }),
        order_from: match key_in("order_from")? {
            None if wire_type.registers() > 1 && node.get("order").is_none() => {
                scope.order_from.map(String::from)
            }
            own => own,
        },
        until_known: node.optional("until_known", |node| pick(node, &UNTIL_KNOWN))?,
        not_available: list(Some(node), "not_available", |mark| {
            fields_of_mark(mark, wire_type)
        })?
        .concat(),
        span_top: node
            .optional("span_top", |node| super::within(node, 1..=u32::MAX))?
            .unwrap_or(u16::MAX.into())
            .into(),
        otherwise: node.optional("otherwise", Node::string)?,
        format_from: key_in("format_from")?.unwrap_or_else(|| "data_format".into()),
        percent_of_span: node
            .optional("percent_of_span", Node::flag)?
            .unwrap_or(false),
        variants: list(Some(node), "variants", |changes| {
            variant(name, node, changes, scope)
        })?,
        select: key_in("select")?.map(|selector| (selector, scope.index())),
        mirror: key_in("mirror")?,
        default: node.optional("default", value)?.unwrap_or_default(),
        places: place::all(node, length, scope)?,
        role,
        access,
        kind,
        wire_type,
    };
    if let Some(cause) = inconsistency(&param) {
        return Err(node.fail(cause));
    }
    if is_low_byte(&param)
        && let Some(place) = &mut param.places[Protocol::Modbus as usize]
        && matches!(place.cell, Cell::Registers { table, .. } if !table.holds_bits())
    {
        place.bits.get_or_insert(Bits::LOW_BYTE);
    }
    Ok(param)
}

/// Whether `param` leaves the high byte of its register to others. One that cannot be read has no
/// way to keep that byte, and one whose letters or codes need the whole register has no company.
fn is_low_byte(param: &Param) -> bool {
    matches!(param.wire_type, Type::U8 | Type::I8)
        && param.access != Access::Write
        && !matches!(param.kind, Kind::Text | Kind::Version)
        && param.choices().iter().all(|choice| choice.code <= 0xFF)
}

/// `base` with the `changes` of one entry of its `variants` laid over it.
fn variant(name: &str, base: &Node, changes: &Node, scope: Scope) -> Result<Variant, Text> {
    let without = |node: &Node, keys: &[&str]| -> Result<Node, Text> {
        let kept = node
            .entries()?
            .iter()
            .filter(|(key, _)| !keys.contains(&key.as_str()));
        Ok(Node {
            line: changes.line,
            item: Item::Table(kept.cloned().collect()),
        })
    };
    let replaced: &[&str] = if changes.get("choices").is_some() {
        &["variants", "choices"]
    } else {
        &["variants"]
    };
    let mut merged = without(base, replaced)?;
    merged.overlay(without(changes, &["when", "on", "variants"])?);
    let protocols = Protocol::ALL.map(|protocol| (protocol.name(), protocol));
    Ok(Variant {
        protocol: changes.optional("on", |node| pick(node, &protocols))?,
        conditions: list(Some(changes), "when", |when| scope.condition(when))?,
        param: read(name, &merged, scope)?,
    })
}

/// What a register may hold where a file says that `mark` stands for no value. A float's mark may be
/// its value or its bits. Only text has room for 64 bits.
fn fields_of_mark(mark: &Node, wire_type: Type) -> Result<Vec<u64>, Text> {
    if let Ok(text) = mark.text()
        && let Some(digits) = text.to_lowercase().strip_prefix("0x")
        && let Ok(field) = u64::from_str_radix(digits, 16)
    {
        return Ok([field].into());
    }
    let mut fields = Vec::new();
    if wire_type.is_float() {
        fields.extend(wire_type.field_of(mark.number()?));
        fields.extend(mark.whole::<u64>());
    } else {
        let whole: i64 = mark.whole()?;
        fields.push(u64::try_from(whole).unwrap_or(wire_type.wrapped(whole)));
        if wire_type == Type::I8 && whole < 0 {
            fields.push((whole as u8).into());
        }
    }
    Ok(fields)
}

fn usual_access(role: Role) -> Access {
    match role {
        Role::Output | Role::Setting | Role::Line | Role::Calibration => Access::ReadWrite,
        Role::Command => Access::Write,
        _ => Access::Read,
    }
}

fn usual_stage(name: &str, role: Role) -> Stage {
    match (name, role) {
        ("range" | "stated_range", _) => Stage::RANGES,
        (_, Role::Output) => Stage::OUTPUTS,
        _ if name.starts_with("watchdog.") => Stage::WATCHDOG,
        _ => Stage::SETTINGS,
    }
}

fn encoding(param: &Node, scope: Scope) -> Result<Encoding, Text> {
    const NAMES: [&str; 5] = ["linear", "magnitude", "full-scale", "span", "decimal"];
    let name = param.optional("encoding", |node| Ok(NAMES[node.one_of(&NAMES)?]))?;
    Ok(match name {
        Some("magnitude") => Encoding::Magnitude(scope.key(param.require("sign_from")?.text()?)),
        Some("full-scale") => Encoding::FullScale,
        Some("span") => Encoding::Span,
        Some("decimal") => Encoding::Decimal,
        _ => Encoding::Linear,
    })
}

fn kind(node: &Node, role: Role, scope: Scope) -> Result<Kind, Text> {
    let Some(choices) = node.optional("choices", Node::entries)? else {
        let usual = if role == Role::Fault {
            Kind::Flag
        } else {
            Kind::Number
        };
        return Ok(node
            .optional("kind", |node| pick(node, &KINDS))?
            .unwrap_or(usual));
    };
    let choice = |(code, node): &(String, Node)| {
        let code = number::parse_whole(code).and_then(|code| code.try_into().ok());
        let (name, former_name) = match node.items() {
            [name, former] => (name.string()?, Some(former.string()?)),
            _ => (node.string()?, None),
        };
        let is_word = scope.translated
            && name
                .bytes()
                .all(|letter| letter.is_ascii_lowercase() || letter == b'-');
        let label = if is_word {
            Text::computed(format!("choice.{name}"))
        } else {
            Text::from(&name)
        };
        Ok(Choice {
            code: code.ok_or_else(|| node.fail(text!("description.bad-code")))?,
            name,
            former_name,
            label,
        })
    };
    choices
        .iter()
        .map(choice)
        .collect::<Result<Vec<_>, _>>()
        .map(Kind::Choice)
}

fn value(node: &Node) -> Result<Value, Text> {
    match node.item {
        Item::Number(number) => Ok(number.into()),
        Item::Flag(flag) => Ok(flag.into()),
        _ => node.text().map(Value::from),
    }
}

fn inconsistency(param: &Param) -> Option<Text> {
    let places = || param.places.iter().flatten();
    let is_read_only = |cell: &Cell| {
        matches!(
            cell,
            Cell::Registers {
                table: Table::Input | Table::Discrete,
                ..
            }
        )
    };
    let widest = match param.place(Protocol::Modbus) {
        Some(place) => place.bits.map_or(0, |bits| bits.mask()),
        None => 0,
    };
    let code_limit = places()
        .filter_map(|place| place.bits)
        .map(|bits| bits.mask() >> bits.low)
        .min();
    let code_limit = code_limit.unwrap_or(if param.wire_type.registers() == 1 {
        0xFFFF
    } else {
        u32::MAX
    });
    Some(if !param.is_local() && places().next().is_none() {
        text!("description.no-place")
    } else if param.scale == 0.0 {
        text!("description.zero-scale")
    } else if param
        .min
        .zip(param.max)
        .is_some_and(|(min, max)| min >= max)
    {
        text!("description.min-above-max")
    } else if param.kind == Kind::Level && param.channel.is_none() {
        text!("description.level-needs-channel")
    } else if param.role == Role::Output
        && param.kind == Kind::Number
        && (param.min.is_none() || param.max.is_none())
    {
        text!("description.output-needs-limits")
    } else if param.role == Role::Command && param.default == Value::None {
        text!("file.missing-key", key = "default")
    } else if matches!(param.access, Access::ReadWrite | Access::Write)
        && places().any(|place| is_read_only(&place.cell))
    {
        text!("description.table-is-read-only")
    } else if param.access == Access::Write && places().any(|place| place.bits.is_some()) {
        text!("description.bits-need-reading")
    } else if widest > 0xFFFF && param.wire_type.registers() == 1
        || param
            .choices()
            .iter()
            .any(|choice| choice.code > code_limit)
    {
        text!("description.too-wide")
    } else {
        return None;
    })
}
