//! One row of a list, read as far as it can be with no question answered.

use crate::cells::{self, Address, Scale, Typed};
use crate::columns::{Heading, is_hex_column};
use crate::{Role, Shape};
use busbench_devices::Type;
use busbench_protocol::ByteOrder;
use busbench_protocol::modbus::Table;
use busbench_text::csv::Row;
use busbench_text::{Text, number, text};

const LONGEST_NAME: usize = 120;
const LONGEST_HELP: usize = 400;
/// With no type given, a longer range is a block of registers and no value.
const LONGEST_NUMBER: u16 = 4;
/// Fewer steps of two between addresses may be chance.
const TELLING_STEPS: usize = 3;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Listed {
    pub name: String,
    pub group: String,
    pub help: String,
    /// One for each column of addresses that has one.
    pub addresses: Vec<Address>,
    pub table: Option<Table>,
    /// `Err` holds a code that is not known.
    pub typed: Result<Typed, String>,
    pub bit: Option<u8>,
    pub scale: Scale,
    pub scale_in_unit: Scale,
    pub offset: f64,
    pub unit: String,
    pub is_writable: bool,
    pub limits: [Option<f64>; 2],
    pub not_available: String,
    pub identity: String,
}

/// The columns of one sheet.
pub(crate) struct Layout<'a> {
    roles: &'a [Option<Role>],
    headings: &'a [Heading],
    is_hex: Vec<bool>,
    /// Addresses such as 40001.3 name bits, and so 40001.0 does too.
    has_dotted_bits: bool,
    /// Its scales are powers of ten, such as -2 for a hundredth.
    has_exponents: bool,
    /// What its lengths count: 1 for registers, 2 for bytes, 16 for bits.
    length_per_register: u16,
    /// It gives no types, and its addresses go in twos.
    has_untyped_pairs: bool,
}

impl<'a> Layout<'a> {
    pub fn new(roles: &'a [Option<Role>], headings: &'a [Heading], rows: &[Row]) -> Self {
        let column = |index: usize| {
            rows.iter()
                .filter_map(move |row| row.cells.get(index))
                .map(String::as_str)
        };
        let is_hex = (0..roles.len())
            .map(|index| {
                roles[index] == Some(Role::Address)
                    && is_hex_column(&headings[index], column(index))
            })
            .collect();
        let mut layout = Self {
            roles,
            headings,
            is_hex,
            has_dotted_bits: false,
            has_exponents: false,
            length_per_register: 1,
            has_untyped_pairs: false,
        };
        let is_dotted_bit = |cell: &str| {
            cell.split_once('.')
                .is_some_and(|(_, bit)| matches!(bit.parse(), Ok(1..16)))
                && cells::address(cell, false).is_some()
        };
        let has_dotted_bits = layout
            .columns(Role::Address)
            .flat_map(column)
            .any(is_dotted_bit);
        layout.has_dotted_bits = has_dotted_bits;
        layout.has_exponents =
            layout.heading_has(Role::Scale, "exponent") || layout.are_scales_exponents(rows);
        layout.length_per_register = layout.length_per_register(rows);
        layout.has_untyped_pairs =
            layout.columns(Role::Type).next().is_none() && layout.goes_in_twos(rows);
        layout
    }

    /// A -1 alone may only turn a sign round, but nothing is multiplied by -2 or by 0.
    fn are_scales_exponents(&self, rows: &[Row]) -> bool {
        let scales: Vec<f64> = rows
            .iter()
            .filter_map(|row| number::parse(self.cell(row, Role::Scale)))
            .collect();
        let any = |test: fn(f64) -> bool| scales.iter().any(|&scale| test(scale));
        !any(|scale| scale.fract() != 0.0 || scale.abs() >= 10.0)
            && any(|scale| scale < 0.0)
            && any(|scale| scale == 0.0 || scale < -1.0)
    }

    fn goes_in_twos(&self, rows: &[Row]) -> bool {
        let numbers: Vec<u32> = rows
            .iter()
            .filter_map(|row| Some(self.addresses(row).first()?.number))
            .collect();
        let twos = numbers
            .windows(2)
            .filter(|pair| pair[0] + 2 == pair[1])
            .count();
        twos >= TELLING_STEPS && 2 * twos >= numbers.len()
    }

    /// The heading may say. Otherwise the steps between the addresses do.
    fn length_per_register(&self, rows: &[Row]) -> u16 {
        if self.heading_has(Role::Length, "byte байт") {
            return 2;
        }
        let number = |row| Some(i64::from(self.addresses(row).first()?.number));
        let steps: Vec<(i64, i64)> = rows
            .windows(2)
            .filter_map(|pair| {
                Some((
                    number::parse_whole(self.cell(&pair[0], Role::Length))?,
                    number(&pair[1])? - number(&pair[0])?,
                ))
            })
            .collect();
        let agreeing = |&per: &u16| {
            steps
                .iter()
                .filter(|(length, step)| *length == step * i64::from(per))
                .count()
        };
        [16, 2, 1].into_iter().max_by_key(agreeing).unwrap_or(1)
    }

    fn columns(&self, role: Role) -> impl Iterator<Item = usize> {
        (0..self.roles.len()).filter(move |&index| self.roles[index] == Some(role))
    }

    /// The first of its cells in `role` that says anything.
    fn cell<'r>(&self, row: &'r Row, role: Role) -> &'r str {
        let mut own = self.columns(role).filter_map(|index| row.cells.get(index));
        own.find(|cell| !cells::is_blank(cell))
            .map_or("", String::as_str)
    }

    fn heading_has(&self, role: Role, stems: &str) -> bool {
        self.columns(role)
            .next()
            .is_some_and(|index| self.headings[index].has(stems))
    }

    pub fn addresses(&self, row: &Row) -> Vec<Address> {
        let address = |index: usize| cells::address(row.cells.get(index)?, self.is_hex[index]);
        self.columns(Role::Address).filter_map(address).collect()
    }

    /// The table that a row names in place of a value, as in `poll,input_register,0,2`.
    pub fn table_in_name(&self, row: &Row) -> Option<Table> {
        let has_type = cells::shape(self.cell(row, Role::Type), None).is_some();
        cells::table_of_title(self.cell(row, Role::Name)).filter(|_| !has_type)
    }

    pub fn read(&self, row: &Row) -> Result<Listed, Text> {
        let cell = |role| self.cell(row, role);
        let addresses = self.addresses(row);
        let Some(address) = addresses.first() else {
            return Err(match cell(Role::Address) {
                "" => text!("import.no-address"),
                other => text!("import.bad-address", value = other),
            });
        };
        let name = self.name(row);
        if cells::is_reserved(&name) || cells::is_reserved(cell(Role::Type)) {
            return Err(text!("import.reserved"));
        }
        let (limits, are_limits_read) = self.limits(row);
        let typed = self.typed(row, address, limits[0].is_some_and(|min| min < 0.0))?;
        let (scale, unit_of_scale) = self.scale(row)?;
        // Such a limit is often a sign of cells that have slipped, and the scale may have too.
        if !are_limits_read && scale != Scale::NONE {
            return Err(text!("import.bad-limits"));
        }
        let (scale_in_unit, unit) = cells::unit(cell(Role::Unit)).unwrap_or((Scale::NONE, ""));
        let (table, has_write_function) = self.table(row)?;
        let remark = if unit.is_empty() && scale_in_unit == Scale::NONE {
            cell(Role::Unit)
        } else {
            ""
        };
        let help = [cell(Role::Help), remark]
            .into_iter()
            .filter(|text| tidied(text, LONGEST_NAME) != name);
        Ok(Listed {
            group: tidied(cell(Role::Group), LONGEST_NAME),
            help: tidied(&help.collect::<Vec<_>>().join(" "), LONGEST_HELP),
            bit: (address.bit)
                .or((address.ends_in_zero && self.has_dotted_bits).then_some(0))
                .or(cell(Role::Bit).parse().ok().filter(|&bit: &u8| bit < 32))
                .or(typed.as_ref().ok().and_then(|typed| typed.bit)),
            offset: match cell(Role::Offset) {
                "" => 0.0,
                offset => {
                    cells::limit(offset).ok_or_else(|| text!("value.not-number", value = offset))?
                }
            },
            unit: if unit.is_empty() { unit_of_scale } else { unit }.into(),
            is_writable: self.is_writable(row).unwrap_or(has_write_function) && are_limits_read,
            not_available: cell(Role::NotAvailable).into(),
            identity: cell(Role::Identity).into(),
            name,
            addresses,
            table,
            typed,
            scale,
            scale_in_unit,
            limits,
        })
    }

    /// A row that is half of a value must say so, whichever of its names is taken.
    fn name(&self, row: &Row) -> String {
        let name = match self.cell(row, Role::Name) {
            "" => self.cell(row, Role::Help),
            name => name,
        };
        let name = tidied(name, LONGEST_NAME);
        let is_said = |half: &&str| {
            row.cells
                .iter()
                .any(|cell| cell.to_lowercase().ends_with(half))
        };
        match ["(high)", "(low)", "high word", "low word"]
            .into_iter()
            .find(is_said)
        {
            Some(half) if !name.to_lowercase().ends_with(half) => format!("{name} {half}"),
            _ => name,
        }
    }

    /// The outer error leaves the row out; the inner one is a code to ask about.
    fn typed(
        &self,
        row: &Row,
        address: &Address,
        is_signed: bool,
    ) -> Result<Result<Typed, String>, Text> {
        let stated = number::parse_whole(self.cell(row, Role::Length))
            .and_then(|length| u16::try_from(length).ok());
        let length = address
            .length
            .or(stated.map(|length| length.div_ceil(self.length_per_register)))
            .or(self.has_untyped_pairs.then_some(2));
        let order = ByteOrder::from_name(self.cell(row, Role::Order));
        Ok(match (self.cell(row, Role::Type), length) {
            ("", None | Some(..=1)) => {
                let shape = Shape::Number(if is_signed { Type::I16 } else { Type::U16 });
                Ok(Typed {
                    shape,
                    order: None,
                    bit: None,
                })
            }
            ("", Some(length @ ..=LONGEST_NUMBER)) => Err(format!("{length}×16")),
            ("", Some(_)) => return Err(text!("import.block")),
            (code, _) => cells::shape(code, length)
                .map(|typed| Typed {
                    order: order.or(typed.order),
                    ..typed
                })
                .ok_or_else(|| code.into()),
        })
    }

    fn scale<'r>(&self, row: &'r Row) -> Result<(Scale, &'r str), Text> {
        let cell = self.cell(row, Role::Scale);
        let scale = if cell.is_empty() {
            Some((Scale::NONE, ""))
        } else if self.heading_has(Role::Scale, "decimal precision")
            && cell.parse::<u8>().is_ok_and(|places| places < 10)
        {
            Scale::power_of_ten(&format!("-{cell}")).map(|scale| (scale, ""))
        } else if self.has_exponents {
            Scale::power_of_ten(cell).map(|scale| (scale, ""))
        } else {
            cells::scale(cell)
        };
        scale.ok_or_else(|| match cells::is_ambiguous(cell) {
            true => text!("import.ambiguous-number", value = cell),
            false => text!("import.bad-scale", value = cell),
        })
    }

    /// And whether a function that writes is among those listed.
    fn table(&self, row: &Row) -> Result<(Option<Table>, bool), Text> {
        let cell = self.cell(row, Role::Table);
        let named = cells::table(cell).or(cells::table_of_initial(cell));
        match (named, cells::functions(cell)) {
            (Some(table), _) => Ok((Some(table), false)),
            (None, Some((table, writes))) => Ok((Some(table), writes)),
            _ if cell.is_empty() => Ok((None, false)),
            _ => Err(text!("import.bad-table", value = cell)),
        }
    }

    /// `None` if the list does not say. A word that is not known is no leave to write.
    fn is_writable(&self, row: &Row) -> Option<bool> {
        let cell = Some(self.cell(row, Role::Access)).filter(|cell| !cell.is_empty())?;
        let asks_about_writing = self.heading_has(Role::Access, "writ запис schreib")
            && !self.heading_has(Role::Access, "protect");
        Some(cells::access(cell).unwrap_or(asks_about_writing && cells::is_yes(cell)))
    }

    /// And whether all that stood in their columns could be read.
    fn limits(&self, row: &Row) -> ([Option<f64>; 2], bool) {
        let given = [self.cell(row, Role::Min), self.cell(row, Role::Max)];
        let are_read = given
            .iter()
            .all(|cell| cell.is_empty() || cells::limit(cell).is_some());
        let limits = match (
            given.map(cells::limit),
            cells::range(self.cell(row, Role::Range)),
        ) {
            ([None, None], Some((min, max))) => [Some(min), Some(max)],
            (limits, _) => limits,
        };
        match limits {
            [Some(min), Some(max)] if min >= max => ([None, None], are_read),
            _ => (limits, are_read),
        }
    }
}

/// On one line, and no longer than `most` letters.
pub(crate) fn tidied(text: &str, most: usize) -> String {
    let words: Vec<&str> = text
        .split(|letter: char| letter.is_whitespace() || letter.is_control())
        .filter(|word| !word.is_empty())
        .collect();
    words.join(" ").chars().take(most).collect()
}
