//! A parameter's `modbus`, `objectnet` and `dcon` entries.

use super::{CHANNEL_LIMIT, Scope, pick, within};
use crate::{Bits, Cell, Place, table_name};
use alloc::format;
use alloc::string::{String, ToString};
use busbench_protocol::ByteOrder;
use busbench_protocol::modbus::Table;
use busbench_text::document::{Item, Node};
use busbench_text::{Text, text};

/// A value has 32 bits at most.
const LAST_BIT: u8 = 31;
const MOST_HEX_DIGITS: u8 = 8;

const TABLES: [Table; 4] = [Table::Holding, Table::Input, Table::Coil, Table::Discrete];

pub(super) fn order(node: &Node) -> Result<ByteOrder, Text> {
    ByteOrder::from_name(node.text()?).map_or_else(
        || pick(node, &ByteOrder::ALL.map(|order| (order.name(), order))),
        Ok,
    )
}

/// Reads a cell, and the item that selects it.
type CellReader<'a> = &'a dyn Fn(&Node) -> Result<(Cell, Option<u8>), Text>;

/// In the order of `Protocol::ALL`.
pub(super) fn all(param: &Node, length: u16, scope: Scope) -> Result<[Option<Place>; 3], Text> {
    let place = |key, cell: CellReader| {
        param.optional(key, |node| {
            let (cell, item) = cell(node)?;
            let bits = node
                .get("bits")
                .or(param.get("bits"))
                .map(|node| bits(node, scope))
                .transpose()?;
            let written_at = node.optional("written_at", |node| registers(node, length, scope))?;
            Ok(Place {
                cell,
                written_at,
                bits,
                item,
            })
        })
    };
    Ok([
        place("modbus", &|node| {
            Ok((registers(node, length, scope)?, None))
        })?,
        place("objectnet", &|node| Ok((property(node, scope)?, None)))?,
        place("dcon", &|node| command(node, scope))?,
    ])
}

/// `3`, `[8, 15]`, or `"channel"` for the bit numbered like the channel's position.
fn bits(node: &Node, scope: Scope) -> Result<Bits, Text> {
    let (low, high) = match node.items() {
        [_] if node.one_of(&["channel"]).is_ok() && scope.index() <= LAST_BIT => {
            (scope.index(), scope.index())
        }
        [bit] => (within(bit, 0..=LAST_BIT)?, bit.whole()?),
        [low, high] => (
            within(low, 0..=LAST_BIT)?,
            within(high, low.whole()?..=LAST_BIT)?,
        ),
        _ => return Err(node.fail(text!("description.bad-pair"))),
    };
    Ok(Bits { low, high })
}

/// This channel's number in a series that is given by its start and step, or as a list.
fn stepped(place: &Node, first: &Node, usual_step: u16, scope: Scope) -> Result<u32, Text> {
    if let Item::List(numbers) = &first.item {
        let own = numbers
            .get(usize::from(scope.index()))
            .ok_or_else(|| first.fail(text!("description.short-list")))?;
        return own.whole::<u16>().map(u32::from);
    }
    let step = place.optional("step", Node::whole)?.unwrap_or(usual_step);
    Ok(u32::from(first.whole::<u16>()?) + u32::from(step) * u32::from(scope.index()))
}

fn registers(node: &Node, length: u16, scope: Scope) -> Result<Cell, Text> {
    let register = if node.entries().is_ok() {
        node.only(&["register", "table", "step", "bits", "written_at"])?;
        node.require("register")?
    } else {
        node
    };
    let table = node
        .optional("table", |node| {
            pick(node, &TABLES.map(|table| (table_name(table), table)))
        })?
        .unwrap_or(Table::Holding);
    let count = if table.holds_bits() { 1 } else { length };
    let start = stepped(node, register, count, scope)?;
    if start + u32::from(count) > 0x1_0000 {
        return Err(node.fail(text!("file.out-of-range", value = start)));
    }
    Ok(Cell::Registers {
        table,
        start: start as u16,
        count,
    })
}

fn property(node: &Node, scope: Scope) -> Result<Cell, Text> {
    node.only(&["object", "property", "step", "bits"])?;
    let object = stepped(node, node.require("object")?, 1, scope)?;
    let object = object
        .try_into()
        .map_err(|_| node.fail(text!("file.out-of-range", value = object)))?;
    Ok(Cell::Property {
        object,
        property: node.require("property")?.whole()?,
    })
}

fn command(node: &Node, scope: Scope) -> Result<(Cell, Option<u8>), Text> {
    node.only(&[
        "command",
        "read",
        "write",
        "digits",
        "items",
        "with_address",
        "bits",
    ])?;
    let items = node.optional("items", |node| within(node, 1..=CHANNEL_LIMIT))?;
    let command = |node: &Node| -> Result<String, Text> {
        let group = items.map_or(0, |items| scope.index() / items);
        let own = node
            .items()
            .get(usize::from(group))
            .ok_or_else(|| node.fail(text!("description.short-list")))?;
        let command = own
            .text()?
            .replace("{n}", &scope.index().to_string())
            .replace("{nn}", &format!("{:02X}", scope.index()));
        let is_sendable = command.starts_with(['$', '#', '%', '@', '^', '~'])
            && command.bytes().all(|byte| byte.is_ascii_graphic());
        if is_sendable {
            Ok(command)
        } else {
            Err(node.fail(text!("description.bad-command")))
        }
    };
    let either = |key| {
        node.get(key)
            .or(node.get("command"))
            .map(command)
            .transpose()
    };
    let cell = Cell::Command {
        read: either("read")?,
        write: either("write")?,
        digits: node
            .optional("digits", |node| within(node, 0..=MOST_HEX_DIGITS))?
            .unwrap_or(1),
        with_address: node.optional("with_address", Node::flag)?.unwrap_or(false),
    };
    Ok((cell, items.map(|items| scope.index() % items)))
}
