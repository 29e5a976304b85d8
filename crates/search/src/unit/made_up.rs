//! A made-up Modbus device. It takes any write to a register that it has, and tells what that did.

use super::memory::{Field, Memory, Registers};
use super::{Device, Effect, Watchdog};
use crate::dice::Dice;
use crate::model::{Form, Model};
use crate::scenario::Habits;
use busbench_devices::{Value, Values};
use busbench_link::Instant;
use busbench_protocol::modbus::{Request, Table, rtu};
use busbench_protocol::{Answer, Station};
use std::time::Duration;

const BAD_FUNCTION: u8 = 1;
const BAD_ADDRESS: u8 = 2;
const BAD_VALUE: u8 = 3;
const EXCEPTION: u8 = 0x80;
const FEW_REGISTERS: u16 = 4;

pub struct MadeUp {
    memory: Memory,
    /// `None` for a model that keeps what it is given at once.
    flash: Option<Registers>,
    station: Station,
    habits: Habits,
    /// The key of a value that its description has, and it does not.
    lacks: Option<String>,
    asked_at: Option<Instant>,
    fed_at: Option<Instant>,
}

impl MadeUp {
    pub fn new(model: Model, station: Station, habits: Habits, seed: u64, serial: u32) -> Self {
        let mut memory = Memory::new(model, seed);
        let rate = [9600, 19_200, 115_200]
            .iter()
            .position(|&baud| baud == station.line.baud);
        let known = [
            ("line.address", station.address.into()),
            ("line.baud", rate.unwrap_or(0) as u64),
            // A long serial number differs from its twin's in the low half alone.
            ("serial", 7 << 32 | u64::from(serial)),
        ];
        for (key, raw) in known {
            if let Some(field) = memory.field(key).cloned() {
                memory.put(&field, raw);
            }
        }
        let values = memory.fields.iter().map(|field| field.key.clone());
        let mut values = values.filter(|key| key.starts_with("value") && !key.ends_with("_field"));
        Self {
            lacks: values.nth(1).filter(|_| habits.lacks_a_value),
            flash: memory.field("save").map(|_| memory.registers.clone()),
            memory,
            station,
            habits,
            asked_at: None,
            fed_at: None,
        }
    }

    fn lacks(&self, field: &Field) -> bool {
        self.lacks
            .as_ref()
            .is_some_and(|key| field.key.starts_with(key))
    }

    /// The fields that a request reaches just now.
    fn reachable(&self) -> impl Iterator<Item = &Field> {
        let page = self.memory.raw_of("page") as u8 + 1;
        self.memory.fields.iter().filter(move |field| {
            [0, page].contains(&self.memory.locate(field).page)
                && !self.memory.param(field).is_stated()
        })
    }

    fn is_feed(&self, field: &Field) -> bool {
        let watchdog = self.memory.model.watchdog.as_ref();
        watchdog.is_some_and(|watchdog| watchdog.feed == field.key)
    }

    fn read(&mut self, table: Table, start: u16, count: u16, now: Instant) -> Result<Answer, u8> {
        let model = &self.memory.model;
        if count > model.max_registers || self.habits.gives_few_at_once && count > FEW_REGISTERS {
            return Err(BAD_VALUE);
        }
        let end = start.checked_add(count).ok_or(BAD_ADDRESS)?;
        let is_in_block = model
            .block
            .is_some_and(|(first, last)| first <= start && end - 1 <= last && !table.holds_bits());
        let mut words = vec![is_in_block.then_some(0); count.into()];
        let mut feeds = false;
        for field in self.reachable() {
            let (location, param) = (self.memory.locate(field), self.memory.param(field));
            let overlaps = location.read_at < end && start < location.read_at + location.count;
            if location.table != table || !overlaps || !param.is_readable() {
                continue;
            }
            if self.lacks(field) {
                return Err(BAD_ADDRESS);
            }
            feeds |= self.is_feed(field) && param.role != "command";
            for address @ (_, register, _) in location.addresses() {
                let word = match param.mirror {
                    Some(_) => self.memory.whole(field) as u16,
                    None => self.memory.registers[&address],
                };
                if (start..end).contains(&register) {
                    words[usize::from(register - start)] = Some(word);
                }
            }
        }
        let words = words
            .into_iter()
            .collect::<Option<_>>()
            .ok_or(BAD_ADDRESS)?;
        if feeds {
            self.fed_at = Some(now);
        }
        Ok(Answer::Words(words))
    }

    fn write(
        &mut self,
        request: &Request,
        now: Instant,
        effects: &mut Vec<Effect>,
    ) -> Result<Answer, u8> {
        let is_single = matches!(request, Request::WriteOne { .. });
        if is_single && !self.memory.model.single_write {
            let fault = "a single write, which its description forbids";
            effects.push(Effect::Stray(fault.into()));
            return Err(BAD_FUNCTION);
        }
        if is_single && self.habits.refuses_single_writes {
            return Err(BAD_FUNCTION);
        }
        let (table, mut register, _) = request.extent();
        let mut words = request.written();
        while !words.is_empty() {
            let is_there = |field: &&Field| {
                let location = self.memory.locate(field);
                (location.table, location.written_at) == (table, register)
                    && usize::from(location.count) <= words.len()
                    && self.memory.param(field).is_writable()
                    && !self.memory.model.read_only
            };
            let fields: Vec<Field> = self.reachable().filter(is_there).cloned().collect();
            let Some(first) = fields.first() else {
                let fault = format!("a write to {register}, where its description has none");
                effects.push(Effect::Stray(fault));
                return Err(BAD_ADDRESS);
            };
            if self.lacks(first) {
                return Err(BAD_ADDRESS);
            }
            let count = self.memory.locate(first).count;
            let (own, rest) = words.split_at(count.into());
            self.store(&fields, own, now, effects);
            (register, words) = (register + count, rest);
        }
        Ok(Answer::Done)
    }

    /// Gives `words` to the registers that `fields` share.
    fn store(&mut self, fields: &[Field], words: &[u16], now: Instant, effects: &mut Vec<Effect>) {
        let (memory, first) = (&mut self.memory, &fields[0]);
        let before = memory.whole(first);
        let addresses: Vec<_> = memory.locate(first).addresses().collect();
        memory
            .registers
            .extend(addresses.into_iter().zip(words.iter().copied()));
        let changed = before ^ memory.whole(first);

        let mut named_bits = 0;
        let mut written = Vec::new();
        for field in fields {
            let location = memory.locate(field);
            named_bits |= location.mask;
            if !location.is_shared || changed & location.mask != 0 {
                written.push(field);
            }
        }
        // The rest of a register that cannot be read cannot be kept.
        if changed & !named_bits != 0 && memory.param(first).is_readable() {
            let after = memory.whole(first);
            let fault = format!("{before:#06X} became {after:#06X} around {}", first.key);
            effects.push(Effect::Stray(fault));
        }
        if written.is_empty() {
            effects.push(Effect::Upkeep);
        }
        for field in written {
            effects.push(if self.is_feed(field) || field.key == "page" {
                Effect::Upkeep
            } else {
                Effect::Set {
                    key: field.key.clone(),
                    value: self.memory.value(field),
                    content: self.content(&field.key),
                }
            });
            self.follow_write(field, now);
        }
    }

    /// Does what a write to `field` sets off.
    fn follow_write(&mut self, field: &Field, now: Instant) {
        if self.memory.param(field).role == "command" {
            self.memory.put(field, 0);
        }
        if self.is_feed(field) || field.key.starts_with("watchdog.") {
            self.fed_at = Some(now);
        }
        match field.key.as_str() {
            "save" => self.flash = Some(self.memory.registers.clone()),
            "reload" => self.reload(),
            _ => {}
        }
        for (cause, victim) in self.memory.model.resets.clone() {
            if let Some(victim) = self.memory.field(&victim).cloned()
                && cause == field.key
            {
                self.memory.put(&victim, self.memory.lowest_raw(&victim));
            }
        }
    }

    fn reload(&mut self) {
        if let Some(flash) = &self.flash {
            self.memory.registers = flash.clone();
        }
    }

    fn follow_line_settings(&mut self) {
        if let Value::Number(address) = self.value("line.address") {
            self.station.address = address as u8;
        }
        if let Some(baud) = self
            .value("line.baud")
            .text()
            .and_then(|name| name.parse().ok())
        {
            self.station.line.baud = baud;
        }
    }
}

impl Device for MadeUp {
    fn model(&self) -> String {
        self.memory.model.name.clone()
    }

    fn station(&self) -> Station {
        self.station
    }

    fn hear(&mut self, frame: &[u8], now: Instant, effects: &mut Vec<Effect>) -> Option<Vec<u8>> {
        let (address, pdu) = rtu::open(frame).filter(|(to, _)| *to == self.station.address)?;
        let rest = self
            .asked_at
            .replace(now)
            .map_or(Duration::MAX, |at| now - at);
        if rest < self.rest() {
            return None;
        }
        let answer = match Request::decode(pdu) {
            Some(request) => match request {
                Request::Read {
                    table,
                    start,
                    count,
                } => self.read(table, start, count, now),
                _ => self.write(&request, now, effects),
            }
            .map(|answer| request.encode_answer(&answer)),
            None => Err(BAD_FUNCTION),
        };
        if !self.habits.moves_at_power_up {
            self.follow_line_settings();
        }
        match answer {
            Ok(pdu) => Some(rtu::frame(address, &pdu)),
            Err(BAD_ADDRESS) if self.habits.is_silent_about_holes => None,
            Err(code) => Some(rtu::frame(address, &[pdu.first()? | EXCEPTION, code])),
        }
    }

    fn rest(&self) -> Duration {
        let stated = Duration::from_millis(self.memory.model.gap_ms.into());
        self.habits.rest.max(stated * 9 / 10)
    }

    fn gives(&self, key: &str) -> bool {
        self.memory.field(key).is_some_and(|field| {
            let is_absent = self.memory.param(field).per_channel && !self.memory.is_fitted(field);
            !self.lacks(field) && !is_absent
        })
    }

    fn value(&self, key: &str) -> Value {
        let field = self.memory.field(key);
        field.map_or(Value::None, |field| self.memory.value(field))
    }

    fn content(&self, key: &str) -> Value {
        Value::Text(format!("{:#X}", self.memory.raw_of(key)))
    }

    fn is_saved(&self, key: &str) -> bool {
        let (Some(flash), Some(field)) = (&self.flash, self.memory.field(key)) else {
            return true;
        };
        let saved = Memory {
            registers: flash.clone(),
            ..self.memory.clone()
        };
        saved.raw(field) == self.memory.raw(field)
    }

    fn tolerance(&self, key: &str) -> f64 {
        match self.memory.field(key) {
            // Shown levels are rounded to a thousandth.
            Some(field) if self.memory.is_level(field) => 1.01 * self.memory.step(field).max(0.001),
            Some(field) if self.memory.param(field).role == "output" => {
                0.51 * self.memory.step(field)
            }
            Some(field) => 0.05 * self.memory.step(field),
            None => 0.0,
        }
    }

    fn any_value(&self, key: &str, dice: &mut Dice) -> Value {
        let Some(field) = self.memory.field(key) else {
            return Value::None;
        };
        match self.memory.meaning(field, self.memory.any_raw(field, dice)) {
            // A person types few digits.
            Value::Number(number) => Value::Number((number * 1e4).round() / 1e4),
            other => other,
        }
    }

    fn unfit_value(&self, key: &str, dice: &mut Dice) -> Option<Value> {
        let field = self.memory.field(key)?;
        let Form::Number(scaling) = &self.memory.param(field).form else {
            return None;
        };
        let number = self.any_value(key, dice).number()?;
        let other_unit = match scaling.unit {
            "mW" => "MW",
            "MW" => "mW",
            _ => "kg",
        };
        let location = self.memory.locate(field);
        let counts = (location.mask >> location.mask.trailing_zeros()) as f64;
        if location.is_shared && dice.chance(50) {
            // More than its bits hold, and less than its register does.
            let divisor = self.memory.raw_of("divisor").max(1) as f64;
            let divisor = if scaling.is_divided { divisor } else { 1.0 };
            let step = self.memory.step(field);
            return Some(Value::Number(
                (counts + 3.0) / divisor * step + scaling.offset,
            ));
        }
        (number != 0.0).then(|| Value::Text(format!("{number} {other_unit}")))
    }

    fn watchdog(&self) -> Option<Watchdog> {
        let model = &self.memory.model;
        let watchdog = model.watchdog.as_ref().filter(|_| !model.read_only)?;
        let seconds = self.memory.raw_of("watchdog.timeout");
        let is_on = !watchdog.has_switch || self.memory.raw_of("watchdog.enabled") != 0;
        (is_on && seconds > 0).then(|| Watchdog {
            timeout: Duration::from_secs(seconds),
            fed_at: self.fed_at.unwrap_or_default(),
            is_fed_by_write: watchdog.feed == "kick",
            needs_a_read: watchdog.feed != "kick"
                || self.reachable().any(|field| {
                    self.memory.param(field).name == "kick" && self.memory.locate(field).is_shared
                }),
        })
    }

    fn stated(&self) -> Values {
        let stated = self.memory.fields.iter();
        stated
            .filter(|field| self.memory.param(field).is_stated())
            .map(|field| (&field.key, self.memory.value(field)))
            .collect()
    }

    fn range(&self, key: &str) -> Option<(f64, f64)> {
        self.memory.range(self.memory.field(key)?)
    }

    fn change_inputs(&mut self, dice: &mut Dice) {
        let salt = dice.seed();
        for field in self.memory.fields.clone() {
            if ["input", "status"].contains(&self.memory.param(&field).role) {
                self.memory
                    .scramble(&field, &mut Dice::for_name(salt, &field.key));
            }
        }
    }

    fn power_cycle(&mut self) {
        self.reload();
        self.follow_line_settings();
    }

    fn follow_description(&mut self, model: &Model) {
        if model.name == self.memory.model.name {
            self.memory.model = model.clone();
        }
    }
}
