//! The rows of a list, the questions that they leave, and what they are under any answers.

use crate::cells::{Address, Scale, Typed};
use crate::row::Listed;
use crate::{Direction, Entry, Numbering, Shape};
use busbench_devices::{PARAM_LIMIT, Type, table_name};
use busbench_protocol::ByteOrder;
use busbench_protocol::modbus::Table;
use busbench_text::{Text, number, text};
use std::collections::BTreeMap;

/// One parameter is kept for the word order.
const MOST_ENTRIES: usize = PARAM_LIMIT - 1;

/// What could silently give a wrong value, if it were guessed.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Question {
    Numbering,
    /// Of the rows that name none.
    Table,
    Order,
    Scale,
    Limits,
    /// What this code for a type stands for.
    Code(String),
}

/// What the limits of a scaled value are given in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limits {
    InTheUnit,
    Raw,
}

/// What a maker's own code for a type stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    /// With a scale that multiplies.
    Shape(Shape, f64),
    /// Its first register is shown with no unit, marked with the code, and never written.
    Unsure,
    LeftOut,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Answers {
    pub numbering: Option<Numbering>,
    pub table: Option<Table>,
    pub order: Option<ByteOrder>,
    pub scale: Option<Direction>,
    pub limits: Option<Limits>,
    pub codes: BTreeMap<String, Meaning>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// A heading, or the title of a section.
    Title,
    Taken(Box<Entry>),
    Skipped(Text),
    Waiting(Question),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Content {
    Title,
    Listed(Box<Listed>),
    Skipped(Text),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Listing {
    /// Each row of the sheet, with its line.
    rows: Vec<(usize, Content)>,
}

impl Answers {
    pub fn settles(&self, question: &Question) -> bool {
        match question {
            Question::Numbering => self.numbering.is_some(),
            Question::Table => self.table.is_some(),
            Question::Order => self.order.is_some(),
            Question::Scale => self.scale.is_some(),
            Question::Limits => self.limits.is_some(),
            Question::Code(code) => self.codes.contains_key(code),
        }
    }
}

impl Listing {
    pub(crate) fn new(mut rows: Vec<(usize, Content)>) -> Self {
        let (mut count, mut next_address) = (0, None);
        for (_, content) in &mut rows {
            if let Content::Listed(_) = content {
                count += 1;
                if count > MOST_ENTRIES {
                    *content =
                        Content::Skipped(text!("description.too-many", limit = MOST_ENTRIES));
                }
            }
        }
        // The length of a text may be in letters. It ends before the next row in any case.
        for (_, content) in rows.iter_mut().rev() {
            if let Content::Listed(listed) = content {
                let own = listed.addresses[0].number;
                if let (
                    Ok(Typed {
                        shape: Shape::Text(length),
                        ..
                    }),
                    Some(next),
                ) = (&mut listed.typed, next_address)
                    && (own + 1..own + u32::from(*length)).contains(&next)
                {
                    *length = (next - own) as u16;
                }
                next_address = Some(own);
            }
        }
        Self { rows }
    }

    fn listed(&self) -> impl Iterator<Item = &Listed> {
        self.rows.iter().filter_map(|(_, content)| match content {
            Content::Listed(listed) => Some(&**listed),
            _ => None,
        })
    }

    pub(crate) fn register_count(&self) -> usize {
        self.listed().count()
    }

    /// Two columns of addresses may count in two ways.
    pub(crate) fn counts_from_zero(&self) -> bool {
        self.listed()
            .any(|listed| listed.addresses.iter().all(|address| address.number == 0))
    }

    /// Each question that matters under `answers`, answered or not, and how many rows it concerns.
    pub fn questions(&self, answers: &Answers) -> Vec<(Question, usize)> {
        let mut counts = BTreeMap::new();
        for question in self.listed().flat_map(|listed| listed.questions(answers)) {
            *counts.entry(question).or_insert(0) += 1;
        }
        counts.into_iter().collect()
    }

    /// Of the row at `index` of the sheet.
    pub fn outcome(&self, index: usize, answers: &Answers) -> Outcome {
        match self.rows.get(index) {
            None | Some((_, Content::Title)) => Outcome::Title,
            Some((_, Content::Skipped(cause))) => Outcome::Skipped(cause.clone()),
            Some((_, Content::Listed(listed))) => listed
                .entry(answers)
                .map_or_else(|other| other, |entry| Outcome::Taken(Box::new(entry))),
        }
    }

    /// Every row's, with its line.
    pub fn outcomes(&self, answers: &Answers) -> impl Iterator<Item = (usize, Outcome)> {
        self.rows
            .iter()
            .enumerate()
            .map(|(index, (line, _))| (*line, self.outcome(index, answers)))
    }

    pub fn entries(&self, answers: &Answers) -> Vec<Entry> {
        self.listed()
            .filter_map(|listed| listed.entry(answers).ok())
            .collect()
    }

    /// A scale mostly makes a raw number smaller.
    fn usual_direction(&self) -> Direction {
        let is_large = |listed: &Listed| matches!(listed.scale, Scale::Bare(scale) if scale > 1.0);
        if self.listed().any(is_large) {
            Direction::Divides
        } else {
            Direction::Multiplies
        }
    }

    /// The first few values that depend on `question`. Any that is still open gets its usual answer.
    pub fn samples(&self, question: &Question, answers: &Answers, most: usize) -> Vec<Entry> {
        let answers = Answers {
            numbering: answers.numbering.or(Some(Numbering::FromZero)),
            table: answers.table.or(Some(Table::Holding)),
            scale: answers.scale.or(Some(self.usual_direction())),
            ..answers.clone()
        };
        let concerned = || {
            self.listed()
                .filter(|listed| listed.questions(&answers).contains(question))
        };
        // A value with a unit is one that the user can judge.
        let telling = concerned().filter(|listed| !listed.unit.is_empty());
        let others = concerned().filter(|listed| listed.unit.is_empty());
        telling
            .chain(others)
            .filter_map(|listed| listed.entry(&answers).ok())
            .take(most)
            .collect()
    }
}

impl Listed {
    fn questions(&self, answers: &Answers) -> Vec<Question> {
        let mut questions = vec![Question::Numbering];
        if self.table.is_none() && answers.numbering != Some(Numbering::Modicon) {
            questions.push(Question::Table);
        }
        if self
            .typed_under(answers)
            .is_ok_and(|(typed, _)| typed.shape.is_long_number() && typed.order.is_none())
        {
            questions.push(Question::Order);
        }
        if [self.scale, self.scale_in_unit]
            .iter()
            .any(|scale| matches!(scale, Scale::Bare(_)))
        {
            questions.push(Question::Scale);
        }
        let is_scaled = [self.scale, self.scale_in_unit] != [Scale::NONE; 2];
        if self.is_writable
            && is_scaled
            && self.limits != [None, None]
            && !self.has_fractional_limit()
        {
            questions.push(Question::Limits);
        }
        if let Err(code) = &self.typed {
            questions.push(Question::Code(code.clone()));
        }
        questions
    }

    /// `Err` is what becomes of the row instead.
    fn entry(&self, answers: &Answers) -> Result<Entry, Outcome> {
        let (table, register) = self.place(answers)?;
        let (typed, scale_of_code) = match table.holds_bits() {
            true => (
                Typed {
                    shape: Shape::Flag,
                    order: None,
                    bit: None,
                },
                1.0,
            ),
            false => self.typed_under(answers)?,
        };
        let (shape, bit) = match self.bit.filter(|_| !table.holds_bits()) {
            Some(16..) => return Err(Outcome::Skipped(text!("import.high-bit"))),
            Some(bit) => (Shape::Flag, Some(bit)),
            None => (typed.shape, None),
        };
        if register.checked_add(shape.registers() - 1).is_none() {
            return Err(self.does_not_fit());
        }
        let name = if self.name.is_empty() {
            format!("{} {register}", table_name(table))
        } else {
            self.name.clone()
        };
        let mut entry = Entry {
            group: self.group.clone(),
            help: self.help.clone(),
            order: typed.order.filter(|_| shape.is_long_number()),
            bit,
            is_writable: self.is_writable && matches!(table, Table::Holding | Table::Coil),
            identity: self.identity.clone(),
            ..Entry::new(&name, table, register, shape)
        };
        if let Shape::Number(_) = shape {
            entry.scale = number::tidy(self.factor(answers)? * scale_of_code);
            (entry.offset, entry.unit) = (self.offset, self.unit.clone());
            [entry.min, entry.max] = self.limits_under(answers, &entry);
            if number::parse(&self.not_available).is_some_and(|mark| mark.fract() == 0.0) {
                entry.not_available.clone_from(&self.not_available);
            }
        }
        if let Err(code) = &self.typed
            && answers.codes.get(code) == Some(&Meaning::Unsure)
            && !table.holds_bits()
        {
            entry = Entry {
                name: format!("{name} [{code}?]"),
                unit: String::new(),
                is_writable: false,
                min: None,
                max: None,
                ..entry
            };
        }
        Ok(entry)
    }

    fn place(&self, answers: &Answers) -> Result<(Table, u16), Outcome> {
        let numbering = answers
            .numbering
            .ok_or(Outcome::Waiting(Question::Numbering))?;
        let is_flag = self
            .typed
            .as_ref()
            .is_ok_and(|typed| typed.shape == Shape::Flag);
        let of_bits = self.table.map_or(is_flag, Table::holds_bits);
        let (implied, register) = numbering
            .place(self.address_under(numbering).number, of_bits)
            .ok_or_else(|| self.does_not_fit())?;
        match (implied, self.table) {
            (Some(implied), Some(named)) if implied != named => {
                Err(Outcome::Skipped(text!("import.two-tables")))
            }
            (implied, named) => Ok((
                implied
                    .or(named)
                    .or(answers.table)
                    .ok_or(Outcome::Waiting(Question::Table))?,
                register,
            )),
        }
    }

    /// Of two for one register, the lowest counts from 0 and the highest is the 4xxxx one.
    fn address_under(&self, numbering: Numbering) -> Address {
        let by_number = |address: &&Address| address.number;
        let lowest = self
            .addresses
            .iter()
            .min_by_key(by_number)
            .unwrap_or(&self.addresses[0]);
        let chosen = match numbering {
            Numbering::FromZero => None,
            Numbering::FromOne => self
                .addresses
                .iter()
                .find(|address| address.number == lowest.number + 1),
            Numbering::Modicon => self.addresses.iter().max_by_key(by_number),
        };
        *chosen.unwrap_or(lowest)
    }

    fn does_not_fit(&self) -> Outcome {
        Outcome::Skipped(text!(
            "import.wrong-numbering",
            value = self.addresses[0].number
        ))
    }

    /// With the scale that goes with a maker's code.
    fn typed_under(&self, answers: &Answers) -> Result<(Typed, f64), Outcome> {
        let code = match &self.typed {
            Ok(typed) => return Ok((*typed, 1.0)),
            Err(code) => code,
        };
        let (shape, scale) = match answers.codes.get(code) {
            Some(&Meaning::Shape(shape, scale)) => (shape, scale),
            Some(Meaning::Unsure) => (Shape::Number(Type::U16), 1.0),
            Some(Meaning::LeftOut) => return Err(Outcome::Skipped(text!("import.left-out"))),
            None => return Err(Outcome::Waiting(Question::Code(code.clone()))),
        };
        Ok((
            Typed {
                shape,
                order: None,
                bit: None,
            },
            scale,
        ))
    }

    /// A scale that stands both in its column and in the unit counts once.
    fn factor(&self, answers: &Answers) -> Result<f64, Outcome> {
        let factor = |scale: Scale| {
            scale
                .factor(answers.scale)
                .ok_or(Outcome::Waiting(Question::Scale))
        };
        match (factor(self.scale)?, factor(self.scale_in_unit)?) {
            (factor, 1.0) | (1.0, factor) => Ok(factor),
            (own, in_unit) if own == in_unit => Ok(own),
            _ => Err(Outcome::Skipped(text!("import.two-scales"))),
        }
    }

    fn has_fractional_limit(&self) -> bool {
        self.limits
            .iter()
            .flatten()
            .any(|limit| limit.fract() != 0.0)
    }

    fn limits_under(&self, answers: &Answers, entry: &Entry) -> [Option<f64>; 2] {
        if answers.limits != Some(Limits::Raw) || self.has_fractional_limit() {
            return self.limits;
        }
        let mut limits = self
            .limits
            .map(|raw| Some(number::tidy(raw? * entry.scale + entry.offset)));
        if entry.scale < 0.0 {
            limits.reverse();
        }
        limits
    }
}
