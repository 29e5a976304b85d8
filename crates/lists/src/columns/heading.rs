//! Finding the heading, and what its words suggest.

use super::Role;
use crate::cells::{self, Direction};
use busbench_text::csv::Row;
use std::ops::Range;

/// In bytes. So short a stem must be a whole word.
const SHORT_STEM: usize = 3;
const ROWS_SEARCHED: usize = 40;
/// A longer cell is a remark that happens to hold such a word.
const LONGEST_HEADING: usize = 50;

/// For each role, the stems that name it outright, and those that only may.
const STEMS: [(Role, &str, &str); 16] = [
    (
        Role::Name,
        "name назв наимен имя nazwa nombre nom nome naam bezeichnung designation title label 名称",
        "param парам signal variable point tag item object quantity measur content function",
    ),
    (
        Role::Address,
        "addr adres адрес direcc indirizz 地址",
        "register reg регистр регістр registro rejestr offset index modbus hex dec pdu",
    ),
    (
        Role::Type,
        "type тип typ tipo format формат 类型",
        "size encoding",
    ),
    (
        Role::Scale,
        "scal factor faktor gain multipl divis divid resolution auflösung coef масштаб множ коэф коеф делит дільн decimal exponent transform 系数 倍率",
        "ratio precision conversion",
    ),
    (
        Role::Unit,
        "unit einheit unité unidad jednost един одиниц uom изм 单位",
        "dimension",
    ),
    (
        Role::Access,
        "access доступ zugriff rw writ запис 读写",
        "read mode",
    ),
    (
        Role::Table,
        "table таблиц function функц fc fcode",
        "area область code",
    ),
    (Role::Min, "min minval minim мин мін lower", ""),
    (Role::Max, "max maxval maxim макс upper", ""),
    (Role::Range, "range диапазон діапазон bereich", ""),
    (
        Role::Length,
        "len length size count qty quantity words anzahl длина довжина колич кільк",
        "registers bytes",
    ),
    (Role::Bit, "bit бит", ""),
    (Role::Group, "group групп група gruppe categor section", ""),
    (
        Role::Help,
        "descr описан опис beschreib meaning",
        "comment remark note примеч приміт",
    ),
    (Role::Order, "endian order swap порядок", ""),
    (Role::Identity, "identity expected", ""),
];

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Heading {
    /// In lower case.
    words: Vec<String>,
}

impl Heading {
    pub fn new(cell: &str) -> Self {
        let cell = cell.to_lowercase().replace("r/w", "rw");
        let words = cell
            .split(|letter: char| !letter.is_alphanumeric())
            .filter(|word| !word.is_empty());
        Self {
            words: words.map(String::from).collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// Whether it has one of `stems`, which have spaces between them.
    pub fn has(&self, stems: &str) -> bool {
        let fits = |word: &str, stem: &str| {
            if stem.len() <= SHORT_STEM {
                word == stem
            } else {
                word.contains(stem)
            }
        };
        stems
            .split_whitespace()
            .any(|stem| self.words.iter().any(|word| fits(word, stem)))
    }

    /// 2 if it names `role` outright, 1 if it may, and otherwise 0.
    pub fn suggests(&self, role: Role) -> u8 {
        match STEMS.iter().find(|(own, ..)| *own == role) {
            Some((_, sure, _)) if self.has(sure) => 2,
            Some((.., possible)) if self.has(possible) => 1,
            _ => 0,
        }
    }

    /// What it says of its scales, if it leaves no doubt.
    pub fn direction(&self) -> Option<Direction> {
        match (
            self.has("multipl множ resolution auflösung"),
            self.has("divis divid делит дільн"),
        ) {
            (true, false) => Some(Direction::Multiplies),
            (false, true) => Some(Direction::Divides),
            _ => None,
        }
    }
}

/// The positions of the heading's one or two rows. Empty if there is none.
pub(crate) fn find(rows: &[Row]) -> Range<usize> {
    let mut best: Option<(usize, usize)> = None;
    for (index, row) in rows.iter().enumerate().take(ROWS_SEARCHED) {
        let worth = worth(row);
        if worth >= 2 && best.is_none_or(|(_, most)| worth > most) {
            best = Some((index, worth));
        }
        if best.is_some() && has_number(row) {
            break;
        }
    }
    let Some((index, _)) = best else { return 0..0 };
    let is_part = |index: usize| {
        rows.get(index).is_some_and(|row| {
            worth(row) >= 1 && row.cells.iter().filter(|cell| !cell.is_empty()).count() > 1
        })
    };
    if is_part(index + 1)
        && rows
            .get(index + 2)
            .is_some_and(|row| !is_part(index + 2) || has_number(row))
    {
        index..index + 2
    } else if index > 0 && is_part(index - 1) {
        index - 1..index + 1
    } else {
        index..index + 1
    }
}

/// How many of its cells name a role. A heading has no numbers.
fn worth(row: &Row) -> usize {
    let names_a_role = |cell: &&String| {
        let heading = Heading::new(cell);
        cell.chars().count() <= LONGEST_HEADING
            && STEMS.iter().any(|(role, ..)| heading.suggests(*role) > 0)
    };
    if has_number(row) {
        0
    } else {
        row.cells.iter().filter(names_a_role).count()
    }
}

fn has_number(row: &Row) -> bool {
    row.cells
        .iter()
        .any(|cell| cells::address(cell, false).is_some())
}
