//! Each column's likeliest role, from its heading and its cells together.

use super::{Heading, Role, is_hex_column};
use crate::cells;
use busbench_protocol::ByteOrder;
use busbench_text::csv::Row;
use busbench_text::number;
use std::collections::BTreeSet;

const ROWS_SAMPLED: usize = 400;
/// Roles whose cells are the most telling go first, since a heading such as "Type" may head any.
const ORDER: [Role; 18] = [
    Role::Table,
    Role::Access,
    Role::Order,
    Role::Type,
    Role::Scale,
    Role::Min,
    Role::Max,
    Role::Range,
    Role::NotAvailable,
    Role::Identity,
    Role::Bit,
    Role::Length,
    Role::Address,
    Role::Offset,
    Role::Unit,
    Role::Group,
    Role::Name,
    Role::Help,
];
/// A column of remarks has longer cells, on average.
const LONGEST_NAMES: usize = 80;

struct Column<'a> {
    heading: &'a Heading,
    /// Of every sampled row.
    cells: Vec<&'a str>,
    filled: Vec<&'a str>,
    is_hex: bool,
}

/// `rows` are those below the heading.
pub(crate) fn guess_roles(headings: &[Heading], rows: &[Row]) -> Vec<Option<Role>> {
    let has_cells = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count() > 1;
    let sample: Vec<&Row> = rows
        .iter()
        .filter(|row| has_cells(row) && cells::comment(&row.cells[0]).is_none())
        .step_by(rows.len().div_ceil(ROWS_SAMPLED).max(1))
        .collect();
    let columns: Vec<Column> = headings
        .iter()
        .enumerate()
        .map(|(index, heading)| Column::new(heading, index, &sample))
        .collect();
    let mut roles = vec![None; columns.len()];
    for role in ORDER {
        let free = (0..columns.len()).filter(|&index| roles[index].is_none());
        let scored = free.filter_map(|index| Some((index, columns[index].score(role)?)));
        // Of equals, the leftmost.
        if let Some((index, _)) = scored
            .rev()
            .max_by(|(_, one), (_, other)| one.total_cmp(other))
        {
            roles[index] = Some(role);
        }
        if role == Role::Address {
            add_second_address(&columns, &mut roles);
        }
    }
    if !roles.contains(&Some(Role::Name)) {
        take_units_for_names(&columns, &mut roles);
    }
    for (column, role) in columns.iter().zip(&mut roles) {
        if role.is_none()
            && column.heading.suggests(Role::Name) == 2
            && column.score(Role::Name).is_some()
            && column.variety() > 0.5
        {
            *role = Some(Role::Name);
        }
    }
    roles
}

/// A list has names sooner than units, so its only words are names unless their heading says otherwise.
fn take_units_for_names(columns: &[Column], roles: &mut [Option<Role>]) {
    for (column, role) in columns.iter().zip(roles) {
        if *role == Some(Role::Unit)
            && column.heading.suggests(Role::Unit) == 0
            && column.variety() == 1.0
        {
            *role = Some(Role::Name);
        }
    }
}

/// A list may give each address twice, such as 40001 and 0x0000.
fn add_second_address(columns: &[Column], roles: &mut [Option<Role>]) {
    let Some(first) = roles.iter().position(|role| *role == Some(Role::Address)) else {
        return;
    };
    for (column, role) in columns.iter().zip(roles) {
        if role.is_some() || column.heading.suggests(Role::Address) == 0 {
            continue;
        }
        let pairs: Vec<(u32, u32)> = columns[first]
            .addresses()
            .zip(column.addresses())
            .filter_map(|(one, other)| one.zip(other))
            .collect();
        let agreeing = pairs
            .iter()
            .filter(|(one, other)| one.abs_diff(*other) % 10_000 <= 1)
            .count();
        if 10 * agreeing > 9 * pairs.len() {
            *role = Some(Role::Address);
        }
    }
}

impl<'a> Column<'a> {
    fn new(heading: &'a Heading, index: usize, rows: &[&'a Row]) -> Self {
        let cells: Vec<&str> = rows
            .iter()
            .map(|row| row.cells.get(index).map_or("", String::as_str))
            .collect();
        let filled: Vec<&str> = cells
            .iter()
            .copied()
            .filter(|cell| !cells::is_blank(cell))
            .collect();
        Self {
            heading,
            is_hex: is_hex_column(heading, filled.iter().copied()),
            cells,
            filled,
        }
    }

    /// Of its filled cells, from 0 to 1.
    fn share(&self, fits: impl Fn(&str) -> bool) -> f64 {
        self.filled.iter().filter(|cell| fits(cell)).count() as f64
            / self.filled.len().max(1) as f64
    }

    fn fullness(&self) -> f64 {
        self.filled.len() as f64 / self.cells.len().max(1) as f64
    }

    fn variety(&self) -> f64 {
        BTreeSet::from_iter(&self.filled).len() as f64 / self.filled.len().max(1) as f64
    }

    fn addresses(&self) -> impl Iterator<Item = Option<u32>> {
        self.cells
            .iter()
            .map(|cell| Some(cells::address(cell, self.is_hex)?.number))
    }

    /// How well it fits `role`, against other columns. `None` if it cannot have it.
    fn score(&self, role: Role) -> Option<f64> {
        let named = f64::from(self.heading.suggests(role));
        let if_fits = |fits: bool, score: f64| fits.then_some(score);
        let numbers = self.share(|cell| number::parse(cell).is_some());
        match role {
            Role::Table => self.score_as_table(named),
            Role::Access => self.score_as_access(named),
            Role::Type => self.score_as_type(named),
            Role::Scale => self.score_as_scale(named),
            Role::Address => self.score_as_address(named),
            Role::Name => self.score_as_name(named),
            Role::Unit => self.score_as_unit(named),
            Role::Min | Role::Max => if_fits(named == 2.0, numbers),
            Role::Range => if_fits(
                named == 2.0,
                self.share(|cell| cells::range(cell).is_some()),
            ),
            Role::Length => {
                let small = self.share(|cell| matches!(number::parse_whole(cell), Some(1..=250)));
                if_fits(
                    named > 0.0 && small >= 0.9 && (named == 2.0 || self.variety() < 0.5),
                    named,
                )
            }
            Role::Bit => if_fits(
                named == 2.0 && self.share(|cell| matches!(cell.parse(), Ok(0..16))) >= 0.8,
                1.0,
            ),
            Role::Offset => if_fits(
                self.heading.has("offset") && numbers >= 0.9 && self.variety() <= 0.5,
                1.0,
            ),
            Role::NotAvailable => if_fits(
                self.heading.has("nan invalid available") && numbers >= 0.8,
                1.0,
            ),
            Role::Order => {
                let orders =
                    self.share(|cell| cell.len() == 4 && ByteOrder::from_name(cell).is_some());
                if_fits(orders >= 0.8 && (named > 0.0 || numbers == 0.0), 1.0)
            }
            Role::Identity | Role::Group => if_fits(named == 2.0, 1.0),
            Role::Help => if_fits(named > 0.0, named + self.fullness()),
        }
    }

    fn score_as_unit(&self, named: f64) -> Option<f64> {
        if named == 2.0 && !self.heading.has("id") {
            return Some(named + self.share(cells::is_usual_unit));
        }
        // "Volts" and "A" may be names too.
        let is_headed_as_names =
            self.heading.suggests(Role::Name) == 2 || self.heading.suggests(Role::Help) == 2;
        let usual = self.share(|cell| cell.split(' ').next().is_some_and(cells::is_usual_unit));
        (usual >= 0.3 && self.filled.len() > 1 && !is_headed_as_names).then_some(named + usual)
    }

    fn score_as_table(&self, named: f64) -> Option<f64> {
        let words = self.share(|cell| cells::table(cell).is_some());
        let codes =
            self.share(|cell| cells::table(cell).is_some() || cells::functions(cell).is_some());
        let has_marked_codes = self.share(|cell| cell.to_lowercase().starts_with("fc")) >= 0.8;
        let is_of_codes = (named == 2.0 || has_marked_codes) && codes >= 0.8;
        let is_of_initials = (named == 2.0 || self.heading.has("reg register"))
            && self.share(|cell| cells::table_of_initial(cell).is_some()) >= 0.8;
        (words >= 0.8 || is_of_codes || is_of_initials).then_some(named + codes + self.fullness())
    }

    fn score_as_access(&self, named: f64) -> Option<f64> {
        let words = self.share(|cell| cells::access(cell).is_some());
        // W is a unit too.
        let is_of_words = words >= 0.7
            && self.heading.suggests(Role::Unit) < 2
            && (named > 0.0 || self.fullness() > 0.5);
        (is_of_words || named == 2.0 && self.variety() * (self.filled.len() as f64) < 8.0)
            .then_some(named + 2.0 * words)
    }

    fn score_as_type(&self, named: f64) -> Option<f64> {
        let known = self.share(|cell| cells::shape(cell, None).is_some());
        let may_be_codes = named == 2.0 && self.share(|cell| cell.chars().count() <= 16) >= 0.9;
        let is_mostly_known = known >= 0.5 && (named > 0.0 || self.fullness() >= 0.3);
        // A bare "Type" may be the device's.
        let is_of_data = self.heading.has("data daten данных даних");
        let score =
            named + f64::from(u8::from(is_of_data)) / 2.0 + 4.0 * known * self.fullness().max(0.5);
        (is_mostly_known || may_be_codes).then_some(score)
    }

    fn score_as_scale(&self, named: f64) -> Option<f64> {
        if named > 0.0 && self.heading.suggests(Role::Address) < 2 {
            let readable = self.share(|cell| cells::scale(cell).is_some());
            return (readable >= 0.5 || named == 2.0).then_some(named + readable);
        }
        let is_something_else = self
            .heading
            .has("default step min max initial value size len length count");
        let fractions =
            self.share(|cell| number::parse(cell).is_some_and(|number| number.fract() != 0.0));
        let has_scales = if self.heading.is_empty() {
            self.share(|cell| cell != "1") > 0.0
        } else {
            fractions > 0.0
        };
        (!is_something_else && has_scales && self.share(cells::is_usual_scale) >= 0.8)
            .then_some(0.5)
    }

    fn score_as_address(&self, named: f64) -> Option<f64> {
        let numbers: Vec<u32> = self.addresses().flatten().collect();
        let readable = numbers.len() as f64 / self.filled.len().max(1) as f64;
        let is_row_number =
            numbers.first() == Some(&1) && numbers.is_sorted() && self.variety() == 1.0;
        let is_of_something_else = self.heading.has("slave station device end last default");
        let mut score = named + 3.0 * self.variety() * self.fullness() * readable;
        if is_row_number && named == 0.0 {
            score -= 1.0;
        }
        if is_of_something_else || readable == 0.0 {
            score -= 2.0;
        }
        (readable >= 0.5 || named == 2.0).then_some(score)
    }

    fn score_as_name(&self, named: f64) -> Option<f64> {
        let words = self.share(|cell| {
            cell.contains(char::is_alphabetic) && cells::address(cell, false).is_none()
        });
        let length: usize = self.filled.iter().map(|cell| cell.chars().count()).sum();
        let is_brief = length <= LONGEST_NAMES * self.filled.len();
        let described = f64::from(self.heading.suggests(Role::Help)) / 2.0;
        // A "name" that most rows share is that of the device, or of a group.
        let worth =
            (0.5 + named.max(described)) * self.variety().sqrt() + f64::from(u8::from(is_brief));
        (words >= 0.5).then_some(worth + self.fullness() / 2.0)
    }
}
