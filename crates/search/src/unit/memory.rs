//! The registers of a made-up device, and what they mean by its model.

use crate::dice::Dice;
use crate::model::{Bits, Encoding, Form, Model, Order, OrderRule, Param, Place, RANGES};
use busbench_devices::Value;
use busbench_protocol::modbus::Table;
use std::collections::BTreeMap;

/// A table, a register, and the page on which it lies. What no selector reaches is on page 0.
pub type Address = (Table, u16, u8);
pub type Registers = BTreeMap<Address, u16>;

/// One value: a parameter of the model, for one channel if it has channels.
#[derive(Clone)]
pub struct Field {
    pub key: String,
    param: usize,
    /// The channel's position, from 0.
    index: u8,
}

/// Where a field lies just now.
pub struct Location<'a> {
    pub table: Table,
    pub read_at: u16,
    pub written_at: u16,
    pub count: u16,
    pub page: u8,
    /// Its share of the value that the registers make.
    pub mask: u64,
    pub is_shared: bool,
    form: &'a Form,
}

impl Location<'_> {
    pub fn addresses(&self) -> impl Iterator<Item = Address> {
        (self.read_at..self.read_at + self.count).map(|register| (self.table, register, self.page))
    }
}

#[derive(Clone)]
pub struct Memory {
    pub model: Model,
    pub fields: Vec<Field>,
    pub registers: Registers,
}

impl Memory {
    /// A unit that has been in use. Units with the same `seed` hold the same.
    pub fn new(model: Model, seed: u64) -> Self {
        let mut fields = Vec::new();
        for (position, param) in model.params.iter().enumerate() {
            for index in 0..if param.per_channel { model.channels } else { 1 } {
                let key = if param.per_channel {
                    format!("ch{}.{}", model.first_channel + index, param.name)
                } else {
                    param.name.clone()
                };
                fields.push(Field {
                    key,
                    param: position,
                    index,
                });
            }
        }
        let mut memory = Self {
            model,
            fields,
            registers: Registers::new(),
        };
        memory.fill(seed);
        memory
    }

    fn fill(&mut self, seed: u64) {
        for field in self.fields.clone() {
            let mut dice = Dice::for_name(seed, &field.key);
            let param = self.param(&field).clone();
            let variant = param.variant.iter().map(|(place, form)| (*place, form));
            for (place, form) in variant.chain([(param.place, &param.form)]) {
                let location = self.locate_at(&field, place, form);
                let addresses: Vec<Address> = location.addresses().collect();
                // What no parameter names is not zero, so that it shows when it is lost.
                let is_noise = location.is_shared && param.is_readable();
                for address in addresses {
                    let noise = if is_noise { dice.seed() as u16 } else { 0 };
                    self.registers.entry(address).or_insert(noise);
                }
            }
            match param.fixed {
                _ if param.role == "command" || param.role == "fault" => self.put(&field, 0),
                Some(fixed) => self.put(&field, fixed),
                None => self.scramble(&field, &mut dice),
            }
        }
    }

    /// Gives `field` any content that a device might hold, which its description may not allow.
    pub fn scramble(&mut self, field: &Field, dice: &mut Dice) {
        let is_odd = field.key.starts_with("value") && dice.chance(10);
        let raw = match (self.locate(field).form, self.param(field).not_available) {
            (_, Some(mark)) if is_odd => mark,
            (Form::Choice(_), _) if is_odd => 3,
            (Form::Number(_), _) if is_odd => 0,
            _ => self.any_raw(field, dice),
        };
        self.put(field, raw);
    }

    pub fn field(&self, key: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.key == key)
    }

    pub fn param(&self, field: &Field) -> &Param {
        &self.model.params[field.param]
    }

    fn sibling(&self, field: &Field, name: &str) -> Option<&Field> {
        self.fields
            .iter()
            .find(|own| own.index == field.index && self.param(own).name == name)
    }

    /// 0 if the model has no such value.
    pub fn raw_of(&self, key: &str) -> u64 {
        self.field(key).map_or(0, |field| self.raw(field))
    }

    pub fn locate(&self, field: &Field) -> Location<'_> {
        let param = self.param(field);
        match &param.variant {
            Some((place, form)) if self.raw_of("mode") == 1 => self.locate_at(field, *place, form),
            _ => self.locate_at(field, param.place, &param.form),
        }
    }

    fn locate_at<'a>(&self, field: &Field, place: Place, form: &'a Form) -> Location<'a> {
        let param = self.param(field);
        let shift = place.step * u16::from(field.index);
        let whole = u64::MAX >> (64 - 16 * param.registers());
        let mask = match place.bits {
            Bits::All if param.number.bits() == 8 => 0xFF,
            Bits::All => whole,
            Bits::Some(low, high) => (1 << (high + 1)) - (1 << low),
            Bits::OfChannel => 1 << field.index,
        };
        Location {
            table: place.table,
            read_at: place.register + shift,
            written_at: place.written_at.unwrap_or(place.register) + shift,
            count: param.registers(),
            page: if param.is_selected {
                field.index + 1
            } else {
                0
            },
            mask,
            is_shared: mask != whole,
            form,
        }
    }

    fn order(&self, field: &Field) -> Order {
        let param = self.param(field);
        match param.order.unwrap_or(self.model.order) {
            _ if param.registers() == 1 || matches!(param.form, Form::Text(_)) => Order::USUAL,
            OrderRule::Fixed(order) => order,
            OrderRule::ByParam => Order::ALL[self.raw_of("word_order") as usize % Order::ALL.len()],
        }
    }

    /// The value that the registers of `field` make, with the bits of its neighbours.
    pub fn whole(&self, field: &Field) -> u64 {
        if let Some(original) = &self.param(field).mirror {
            return self
                .sibling(field, original)
                .map_or(0, |own| self.whole(own));
        }
        let location = self.locate(field);
        let words: Vec<u16> = location.addresses().map(|at| self.registers[&at]).collect();
        self.order(field).join(&words)
    }

    pub fn raw(&self, field: &Field) -> u64 {
        let mask = self.locate(field).mask;
        (self.whole(field) & mask) >> mask.trailing_zeros()
    }

    pub fn put(&mut self, field: &Field, raw: u64) {
        let location = self.locate(field);
        let whole = self.whole(field) & !location.mask
            | raw << location.mask.trailing_zeros() & location.mask;
        let addresses: Vec<Address> = location.addresses().collect();
        let words = self.order(field).split(whole, addresses.len());
        self.registers.extend(addresses.into_iter().zip(words));
    }

    /// The two ends of the range of the field's channel.
    pub fn range(&self, field: &Field) -> Option<(f64, f64)> {
        let (_, min, max) = RANGES.get(self.raw(self.sibling(field, "range")?) as usize)?;
        Some((*min, *max))
    }

    pub fn is_fitted(&self, field: &Field) -> bool {
        let flag = self.sibling(field, "fitted");
        field.index == 0 || flag.is_none_or(|flag| self.raw(flag) == 1)
    }

    /// The lowest and the highest whole number that the field may be given.
    fn limits(&self, field: &Field) -> (i64, i64) {
        let location = self.locate(field);
        let widest = (location.mask >> location.mask.trailing_zeros()).min(1 << 40) as i64;
        let (least, most) = self.param(field).number.limits();
        match location.form {
            Form::Number(scaling) => scaling.limits.unwrap_or((least, most.min(widest))),
            Form::Flag | Form::InvertedFlag => (0, 1),
            _ => (least, most),
        }
    }

    pub fn lowest_raw(&self, field: &Field) -> u64 {
        let lowest = self.limits(field).0.max(0);
        self.param(field).number.write(lowest)
    }

    /// Content that the description allows.
    pub fn any_raw(&self, field: &Field, dice: &mut Dice) -> u64 {
        let number = self.param(field).number;
        match self.locate(field).form {
            Form::Choice(choices) => dice.pick(choices).0,
            Form::Text(length) => (0..2 * length).fold(0, |all, _| {
                all << 8 | dice.between(b'A'.into(), b'Z'.into())
            }),
            &Form::Level(encoding) => {
                let (min, max) = self.range(field).unwrap_or((0.0, 1.0));
                let level = min + (max - min) * dice.between(1, 99) as f64 / 100.0;
                let (step, zero) = level_step(encoding, min, max);
                let counts = ((level - zero) / step) as i64;
                number.write(match encoding {
                    Encoding::Magnitude => counts.abs(),
                    _ => counts,
                })
            }
            _ => {
                let (least, most) = self.limits(field);
                number.write(least + dice.between(0, (most - least) as u64) as i64)
            }
        }
    }

    pub fn value(&self, field: &Field) -> Value {
        self.meaning(field, self.raw(field))
    }

    /// What one count of a number is worth. It is 0 for anything else.
    pub fn step(&self, field: &Field) -> f64 {
        match (self.locate(field).form, self.range(field)) {
            (Form::Number(scaling), _) => scaling.scale,
            (&Form::Level(encoding), Some((min, max))) => level_step(encoding, min, max).0,
            _ => 0.0,
        }
    }

    pub fn is_level(&self, field: &Field) -> bool {
        matches!(self.param(field).form, Form::Level(_))
    }

    /// What `raw` stands for in `field`.
    pub fn meaning(&self, field: &Field, raw: u64) -> Value {
        let param = self.param(field);
        let number = param.number.read(raw);
        let number = number.filter(|_| param.not_available != Some(raw));
        let number = match self.locate(field).form {
            Form::Flag => return Value::Flag(raw != 0),
            Form::InvertedFlag => return Value::Flag(raw == 0),
            Form::Hex => return Value::Text(format!("0x{raw:04X}")),
            Form::Version => return Value::Text(format!("{}.{}", raw >> 8, raw & 0xFF)),
            Form::Text(_) => {
                let letters = raw.to_be_bytes().into_iter().filter(|&byte| byte != 0);
                return Value::Text(letters.map(char::from).collect());
            }
            Form::Choice(choices) => {
                let has_fallback = param.remarks.iter().any(|own| own.starts_with("otherwise"));
                let choice = choices.iter().find(|(code, _)| *code == raw);
                return Value::Text(match choice.or(choices.first().filter(|_| has_fallback)) {
                    Some((_, name)) => name.clone(),
                    None => format!("0x{raw:02X}"),
                });
            }
            Form::Number(scaling) if scaling.is_divided => {
                number.map(|number| scaling.apply(number / self.raw_of("divisor") as f64))
            }
            Form::Number(scaling) => number.map(|number| scaling.apply(number)),
            &Form::Level(encoding) => number.zip(self.range(field)).map(|(number, (min, max))| {
                let (step, zero) = level_step(encoding, min, max);
                let sign = self.sibling(field, "negative");
                let is_negative = sign.is_some_and(|sign| self.raw(sign) != 0);
                zero + step * if is_negative { -number } else { number }
            }),
        };
        number.map_or(Value::None, Value::Number)
    }
}

/// What one count of a level is worth, and the level at count 0.
fn level_step(encoding: Encoding, min: f64, max: f64) -> (f64, f64) {
    let finest_step_within = |counts: f64| {
        let mut steps = [0.0001, 0.001, 0.01].into_iter();
        steps.find(|step| max / step <= counts).unwrap_or(0.1)
    };
    match encoding {
        Encoding::Thousandths => (0.001, 0.0),
        Encoding::Span(top) => ((max - min) / f64::from(top), min),
        Encoding::FullScale => (max / 32_767.0, 0.0),
        Encoding::Decimal => (finest_step_within(32_767.0), 0.0),
        Encoding::Magnitude => (finest_step_within(65_535.0), 0.0),
    }
}
