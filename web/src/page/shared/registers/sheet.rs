//! What a grid of registers shows: their values, read as the user has chosen or else as suggested.

use crate::page::state::{RegisterNote, Words, Workshop, tr};
use busbench_devices::{Type, table_name};
use busbench_lists::{Entry, Reading, Shape, plausible_readings};
use busbench_master::{Result, Word};
use busbench_protocol::ByteOrder;
use busbench_protocol::modbus::Table;
use busbench_text::csv::{Dialect, Writer};
use busbench_text::{number, text};
use leptos::prelude::*;
use std::collections::BTreeMap;

pub type Place = (Table, u16);

const PLAIN: Reading = Reading {
    wire_type: Type::U16,
    order: ByteOrder::Big,
};

#[derive(Clone, Copy)]
pub struct RegisterSheet {
    address: u8,
    registers: ReadSignal<Vec<Word>>,
    workshop: Workshop,
    pub places: Memo<Vec<Place>>,
    /// A register that is part of the value before it has none.
    readings: Memo<BTreeMap<Place, Reading>>,
}

/// Such as `f32 CDAB`.
pub fn reading_name(reading: Reading) -> String {
    match reading.wire_type.registers() {
        1 => reading.wire_type.name().into(),
        _ => format!(
            "{} {}",
            reading.wire_type.name(),
            super::order_letters(reading.order)
        ),
    }
}

fn suggestions(registers: &[Word]) -> BTreeMap<Place, Reading> {
    let runs = registers
        .chunk_by(|one, next| one.table == next.table && one.register + 1 == next.register);
    let mut suggested = BTreeMap::new();
    for run in runs.filter(|run| !run[0].table.holds_bits()) {
        let values: Vec<u16> = run.iter().map(|word| word.value.unwrap_or(0)).collect();
        for (word, reading) in run.iter().zip(plausible_readings(&values)) {
            suggested.extend(reading.map(|reading| ((word.table, word.register), reading)));
        }
    }
    suggested
}

impl RegisterSheet {
    pub fn new(address: u8, registers: ReadSignal<Vec<Word>>, workshop: Workshop) -> Self {
        let places: Memo<Vec<Place>> = Memo::new(move |_| {
            registers
                .read()
                .iter()
                .map(|word| (word.table, word.register))
                .collect()
        });
        // Made once for a set of registers, so that a row does not change its type with its value.
        let suggested = Memo::new(move |_| {
            places.track();
            suggestions(&registers.read_untracked())
        });
        let readings = Memo::new(move |_| {
            let (notes, suggested) = (workshop.notes.read(), suggested.read());
            let (mut readings, mut taken_to) = (BTreeMap::new(), None);
            for &(table, register) in places.read().iter() {
                if Some((table, register)) <= taken_to {
                    continue;
                }
                let chosen = notes
                    .get(&(address, table, register))
                    .and_then(|note| note.reading);
                let reading = chosen
                    .or(suggested.get(&(table, register)).copied())
                    .unwrap_or(PLAIN);
                taken_to = Some((
                    table,
                    register.saturating_add(reading.wire_type.registers() - 1),
                ));
                readings.insert((table, register), reading);
            }
            readings
        });
        Self {
            address,
            registers,
            workshop,
            places,
            readings,
        }
    }

    pub fn word(self, place: Place) -> Option<Word> {
        let registers = self.registers.read();
        let index = registers.binary_search_by_key(&place, |word| (word.table, word.register));
        Some(registers[index.ok()?])
    }

    pub fn reading(self, place: Place) -> Option<Reading> {
        self.readings.read().get(&place).copied()
    }

    pub fn note(self, (table, register): Place) -> RegisterNote {
        self.workshop
            .notes
            .read()
            .get(&(self.address, table, register))
            .cloned()
            .unwrap_or_default()
    }

    /// A register that the user has touched keeps its reading, whatever is suggested later.
    pub fn change_note(self, place: Place, change: impl FnOnce(&mut RegisterNote)) {
        let reading = untrack(|| self.reading(place));
        let mut notes = self.workshop.notes.write();
        let note = notes.entry((self.address, place.0, place.1)).or_default();
        note.reading = reading;
        change(note);
    }

    /// `None` for a register that is part of the value before it.
    fn entry(self, place @ (table, register): Place) -> Option<Result<Entry>> {
        let (reading, note) = (self.reading(place)?, self.note(place));
        let scale = match note.scale.trim() {
            "" => Some(1.0),
            typed => number::parse(typed),
        };
        let Some(scale) = scale else {
            return Some(Err(text!("value.not-number", value = note.scale).into()));
        };
        let shape = if table.holds_bits() {
            Shape::Flag
        } else {
            Shape::Number(reading.wire_type)
        };
        Some(Ok(Entry {
            order: shape.is_long_number().then_some(reading.order),
            scale,
            unit: note.unit,
            ..Entry::new(note.name.trim(), table, register, shape)
        }))
    }

    pub fn value(self, place: Place) -> Option<String> {
        self.show(&self.entry(place)?.ok()?)
    }

    fn show(self, entry: &Entry) -> Option<String> {
        let words = (0..entry.shape.registers()).map(|index| {
            self.word((entry.table, entry.register.checked_add(index)?))?
                .value
        });
        entry.show(&words.collect::<Option<Vec<u16>>>()?, ByteOrder::Big)
    }

    /// Those that have a name, or else all.
    pub fn entries(self) -> Result<Vec<Entry>> {
        let all = self
            .places
            .get()
            .into_iter()
            .filter_map(|place| self.entry(place));
        let mut entries = all.collect::<Result<Vec<Entry>>>()?;
        if entries.iter().any(|entry| !entry.name.is_empty()) {
            entries.retain(|entry| !entry.name.is_empty());
        }
        for entry in entries.iter_mut().filter(|entry| entry.name.is_empty()) {
            entry.name = format!("{} {}", table_name(entry.table), entry.register);
        }
        Ok(entries)
    }

    pub fn csv(self, words: Words, dialect: Dialect) -> String {
        let mut csv = Writer::new(dialect);
        csv.row([
            tr!(words, "registers.table"),
            tr!(words, "registers.register"),
            tr!(words, "registers.raw"),
            tr!(words, "registers.read-as"),
            tr!(words, "trends.value"),
            tr!(words, "registers.unit"),
            tr!(words, "record.name"),
        ]);
        for word in self.registers.get() {
            let place = (word.table, word.register);
            let entry = self.entry(place).and_then(Result::ok);
            let value = entry.and_then(|entry| {
                self.show(&Entry {
                    unit: String::new(),
                    ..entry
                })
            });
            csv.text(table_name(word.table));
            csv.number(Some(word.register.into()));
            csv.number(word.value.map(f64::from));
            csv.text(
                &self
                    .reading(place)
                    .filter(|_| !word.table.holds_bits())
                    .map(reading_name)
                    .unwrap_or_default(),
            );
            csv.number(value.as_deref().and_then(number::parse));
            csv.text(&self.note(place).unit);
            csv.text(&self.note(place).name);
            csv.end_row();
        }
        csv.finish()
    }
}
