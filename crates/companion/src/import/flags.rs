//! The import's questions, as flags.

use busbench_devices::{Type, table_name};
use busbench_lists::{Answers, Direction, Limits, Meaning, Numbering, Question, Role, Shape};
use busbench_protocol::ByteOrder;
use busbench_protocol::modbus::Table;
use busbench_text::number;
use std::path::PathBuf;

type Parsed<T> = Result<T, String>;

#[derive(clap::Args)]
pub struct Options {
    pub file: PathBuf,
    /// Print the registers, and the rows left out, in place of a description
    #[arg(long)]
    pub json: bool,
    /// The description's model [default: the file's name]
    #[arg(long)]
    pub model: Option<String>,
    /// The sheet of a workbook, or the code page of a text, such as windows-1250
    #[arg(long, visible_alias = "encoding", value_name = "NAME")]
    pub sheet: Option<String>,
    /// What the list calls the first register
    #[arg(long, value_name = "0|1|4xxxx", value_parser = numbering)]
    numbering: Option<Numbering>,
    /// For the rows that name no table
    #[arg(long, value_name = "holding|input|coil|discrete", value_parser = table)]
    table: Option<Table>,
    /// What a scale does to the raw number
    #[arg(long, value_name = "multiplies|divides", value_parser = direction)]
    scale: Option<Direction>,
    /// The bytes of a long value as sent [default: the page asks, for each unit]
    #[arg(long, value_name = "3210|1032|0123|2301", value_parser = order)]
    order: Option<ByteOrder>,
    /// What the limits of a scaled value are given in
    #[arg(long, value_name = "unit|raw", value_parser = limits)]
    limits: Option<Limits>,
    /// A column's role, counted from 1; may be repeated
    #[arg(long = "column", value_name = "ROLE=N", value_parser = column)]
    pub columns: Vec<(Role, usize)>,
    /// What a maker's own type code stands for, such as 2=i16*0.1 or A8=text*4; may be repeated
    #[arg(long = "type", value_name = "CODE=TYPE", value_parser = code)]
    codes: Vec<(String, Meaning)>,
}

impl Options {
    /// The flags, over what is `evident` from the list.
    pub fn answers(&self, evident: Answers) -> Answers {
        Answers {
            numbering: self.numbering.or(evident.numbering),
            table: self.table,
            order: self.order,
            scale: self.scale.or(evident.scale),
            limits: self.limits,
            codes: self.codes.iter().cloned().collect(),
        }
    }
}

/// The question in words, with the flag that answers it.
pub fn asking(question: &Question) -> String {
    match question {
        Question::Numbering => "The list does not say how it counts: give --numbering 0, 1 or 4xxxx.".into(),
        Question::Table => "No table is named: give --table holding, input, coil or discrete.".into(),
        Question::Order => "The list does not say how long values are sent: give --order, or the page asks for each unit.".into(),
        Question::Scale => "A scale may multiply or divide: give --scale multiplies or divides.".into(),
        Question::Limits => "Limits are taken to be in the value's unit: give --limits unit or raw.".into(),
        Question::Code(code) => format!("The type “{code}” is not known: give it as in --type '{code}=i16*0.1'."),
    }
}

fn one_of<T>(text: &str, options: impl IntoIterator<Item = (&'static str, T)>) -> Parsed<T> {
    let mut names = Vec::new();
    for (name, value) in options {
        if name.eq_ignore_ascii_case(text.trim()) {
            return Ok(value);
        }
        names.push(name);
    }
    Err(format!("“{text}” is not one of: {}", names.join(", ")))
}

fn numbering(text: &str) -> Parsed<Numbering> {
    one_of(
        text,
        [
            ("0", Numbering::FromZero),
            ("1", Numbering::FromOne),
            ("4xxxx", Numbering::Modicon),
        ],
    )
}

fn table(text: &str) -> Parsed<Table> {
    one_of(text, Table::ALL.map(|table| (table_name(table), table)))
}

fn direction(text: &str) -> Parsed<Direction> {
    one_of(
        text,
        [
            ("multiplies", Direction::Multiplies),
            ("divides", Direction::Divides),
        ],
    )
}

fn order(text: &str) -> Parsed<ByteOrder> {
    ByteOrder::from_name(text).map_or_else(
        || one_of(text, ByteOrder::ALL.map(|order| (order.name(), order))),
        Ok,
    )
}

fn limits(text: &str) -> Parsed<Limits> {
    one_of(text, [("unit", Limits::InTheUnit), ("raw", Limits::Raw)])
}

fn column(text: &str) -> Parsed<(Role, usize)> {
    let (role, number) = text.split_once('=').ok_or("write it as name=2")?;
    let number = number
        .trim()
        .parse()
        .ok()
        .filter(|&number| number > 0)
        .ok_or("columns are counted from 1")?;
    Ok((
        one_of(role, Role::ALL.map(|role| (role.name(), role)))?,
        number,
    ))
}

fn code(text: &str) -> Parsed<(String, Meaning)> {
    let (code, meaning) = text.rsplit_once('=').ok_or("write it as 2=i16*0.1")?;
    let (name, factor) = meaning.split_once('*').unwrap_or((meaning, "1"));
    let factor = number::parse(factor)
        .filter(|&factor| factor != 0.0)
        .ok_or("a number other than 0 follows the *")?;
    let numbers = Type::ALL.map(|own| (own.name(), Meaning::Shape(Shape::Number(own), factor)));
    let others = [
        ("flag", Meaning::Shape(Shape::Flag, 1.0)),
        (
            "text",
            Meaning::Shape(Shape::Text((factor as u16).clamp(1, 123)), 1.0),
        ),
        ("skip", Meaning::LeftOut),
    ];
    Ok((
        code.trim().into(),
        one_of(name, numbers.into_iter().chain(others))?,
    ))
}
