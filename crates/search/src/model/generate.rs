//! Making up a model.

use super::{
    Bits, Encoding, Form, Model, Number, Order, OrderRule, Param, Place, RANGES, Scaling, Watchdog,
};
use crate::dice::Dice;
use busbench_protocol::modbus::Table;

/// Every model keeps what names it here, so that strangers have something else in the same place.
const CODE_REGISTER: u16 = 100;
const FIRST_FREE_REGISTER: u16 = 300;
/// How far the place at which a value is written lies from the one at which it is read.
const WRITING_OFFSET: u16 = 1000;
const LONG_NUMBERS: [Number; 7] = [
    Number::Unsigned(32),
    Number::Signed(32),
    Number::Float(32),
    Number::Bcd(32),
    Number::Unsigned(64),
    Number::Signed(64),
    Number::Float(64),
];
const SHORT_NUMBERS: [Number; 7] = [
    Number::WORD,
    Number::WORD,
    Number::WORD,
    Number::Signed(16),
    Number::Unsigned(8),
    Number::Signed(8),
    Number::Bcd(16),
];
const REMARKS: [&str; 4] = [
    "label = \"A value\"",
    "help = \"What it does.\"",
    "group = \"Others\"",
    "assumed = \"Nobody has tried it.\"",
];

struct Maker<'a> {
    dice: &'a mut Dice,
    model: Model,
    next_register: u16,
}

impl Model {
    /// Models with different `number`s can be told apart, if they can be recognised at all.
    pub fn generate(number: u8, dice: &mut Dice) -> Self {
        let model = Self {
            name: format!("Made-up {number}"),
            params: Vec::new(),
            evidence: Vec::new(),
            likeness: Vec::new(),
            channels: dice.weighted(&[(3, 0), (2, 2), (1, 3)]),
            first_channel: dice.pick(&[1, 1, 0]),
            has_absent_channels: false,
            order: OrderRule::Fixed(dice.pick(&Order::ALL)),
            single_write: dice.chance(80),
            max_registers: dice.pick(&[125, 125, 8]),
            gap_ms: dice.weighted(&[(12, 0), (1, 50), (1, 250)]),
            block: None,
            watchdog: None,
            resets: Vec::new(),
            read_only: dice.chance(2),
            is_wordy: dice.chance(10),
        };
        let mut maker = Maker {
            dice,
            model,
            next_register: FIRST_FREE_REGISTER,
        };
        maker.add_identity(number);
        maker.add_formats();
        for index in 0..maker.dice.between(2, 7) {
            maker.add_value(format!("value{index}"));
        }
        maker.add_resets();
        if maker.model.channels > 0 {
            maker.add_channels();
        }
        if maker.dice.chance(40) {
            maker.add_watchdog();
        }
        if maker.dice.chance(30) {
            maker.add_command("save");
            maker.add_command("reload");
        }
        if maker.dice.chance(30) {
            maker.add_command("clear");
        }
        if maker.dice.chance(50) {
            maker.add_line_settings();
        }
        if maker.dice.chance(20) {
            maker.model.block = Some((FIRST_FREE_REGISTER, maker.next_register));
        }
        maker.model
    }
}

fn choices(names: &[&str]) -> Form {
    Form::Choice((0..).zip(names.iter().map(|&name| name.into())).collect())
}

fn whole_numbers(least: i64, most: i64) -> Form {
    Form::Number(Scaling {
        limits: Some((least, most)),
        ..Scaling::PLAIN
    })
}

impl Maker<'_> {
    /// A parameter of one register, which has no place yet.
    fn param(&mut self, name: &str, role: &'static str, form: Form) -> Param {
        Param {
            name: name.into(),
            role,
            access: None,
            per_channel: false,
            place: Place {
                table: Table::Holding,
                register: 0,
                step: 0,
                written_at: None,
                bits: Bits::All,
            },
            number: Number::WORD,
            order: None,
            form,
            fixed: None,
            not_available: None,
            is_selected: false,
            mirror: None,
            variant: None,
            remarks: REMARKS
                .into_iter()
                .filter(|_| self.model.is_wordy)
                .collect(),
        }
    }

    fn take_registers(&mut self, count: u16) -> u16 {
        let first = self.next_register + self.dice.pick(&[0, 0, 0, 1, 7]);
        self.next_register = first + count;
        first
    }

    /// Gives `param` registers of its own.
    fn add(&mut self, mut param: Param) -> Place {
        let is_repeated =
            param.per_channel && !param.is_selected && param.place.bits != Bits::OfChannel;
        let mut count = param.registers();
        if is_repeated {
            param.place.step = count + self.dice.pick(&[0, 0, 2]);
            count = param.place.step * u16::from(self.model.channels);
        }
        param.place.register = self.take_registers(count);
        if param.is_writable() && param.is_readable() && self.dice.chance(15) {
            param.place.written_at = Some(param.place.register + WRITING_OFFSET);
        }
        let place = param.place;
        self.model.params.push(param);
        place
    }

    fn add_plain(&mut self, name: &str, role: &'static str, form: Form) {
        let param = self.param(name, role, form);
        self.add(param);
    }

    /// Puts `param` into `bits` of the register at `place`.
    fn add_beside(&mut self, mut param: Param, place: Place, bits: Bits) {
        param.place = Place { bits, ..place };
        self.model.params.push(param);
    }

    fn add_identity(&mut self, number: u8) {
        let code = 0x4D00 + u64::from(number);
        let named = [
            ("code", Form::Hex, code),
            ("revision", Form::Number(Scaling::PLAIN), 3),
            ("version", Form::Version, 0x0102),
        ];
        for ((name, form, fixed), register) in named.into_iter().zip(CODE_REGISTER..) {
            let mut param = self.param(name, "info", form);
            param.place.register = register;
            param.fixed = Some(fixed);
            self.model.params.push(param);
        }
        let revision = self.dice.pick(&["3", "[1, 9]", "true"]);
        match self.dice.between(0, 9) {
            0..=5 => {
                self.model.evidence =
                    vec![format!("code = {code}"), format!("revision = {revision}")]
            }
            6 => self.model.likeness = vec![format!("revision = {revision}")],
            _ => {}
        }
        if self.dice.chance(30) {
            let mut serial = self.param("serial", "info", Form::Number(Scaling::PLAIN));
            serial.number = self
                .dice
                .pick(&[Number::Unsigned(32), Number::Unsigned(64)]);
            serial.order = Some(OrderRule::Fixed(Order::USUAL));
            self.add(serial);
        }
    }

    /// The parameters on which the meaning of others depends.
    fn add_formats(&mut self) {
        let orders = choices(&Order::ALL.map(|order| order.name));
        if self.dice.chance(25) {
            self.model.order = OrderRule::ByParam;
            let mut order = self.param("word_order", "setting", orders);
            if self.dice.chance(60) {
                order.role = "info";
                order.access = Some("stated");
                order.remarks.push("until_known = \"ask\"");
            } else if self.dice.chance(70) {
                order.remarks.push("stage = 0");
            }
            self.add(order);
        }
        if self.dice.chance(20) {
            self.add_plain("mode", "setting", choices(&["a", "b"]));
        }
        if self.dice.chance(15) {
            self.add_plain("divisor", "setting", whole_numbers(1, 2));
        }
        if self.dice.chance(20) {
            self.add_plain("overheated", "fault", Form::Flag);
        }
    }

    fn scaling(&mut self, role: &str, (least, most): (i64, i64)) -> Scaling {
        let has_limits = role == "output" || role == "setting" && self.dice.chance(50);
        Scaling {
            scale: self.dice.pick(&[1.0, 1.0, 0.1, 0.01, 10.0]),
            offset: self.dice.weighted(&[(6, 0.0), (1, -40.0)]),
            unit: self.dice.pick(&["", "", "V", "mA", "mW", "MW", "Hz", "s"]),
            limits: has_limits.then(|| (least.max(self.dice.pick(&[1, -50])), most.min(100))),
            is_divided: self.model.param("divisor").is_some() && self.dice.chance(50),
        }
    }

    fn add_value(&mut self, name: String) {
        let roles = [
            (8, "setting"),
            (4, "output"),
            (4, "input"),
            (1, "status"),
            (1, "calibration"),
        ];
        let role = self.dice.weighted(&roles);
        let mut param = self.param(&name, role, Form::Flag);
        if role == "input" && self.dice.chance(40) {
            param.place.table = Table::Input;
        }
        match self.dice.between(0, 19) {
            0..=10 => self.make_number(&mut param),
            11..=14 => return self.add_bit_fields(param),
            15 if param.is_writable() => param.place.table = Table::Coil,
            15 => param.place.table = Table::Discrete,
            16 if role == "setting" => param.form = Form::Hex,
            17 if role == "setting" => param.form = Form::Text(3),
            _ => {
                param.form = Form::Choice(vec![
                    (0, "slow".into()),
                    (1, "fast".into()),
                    (5, "auto".into()),
                ]);
                if self.dice.chance(30) {
                    param.remarks.push("otherwise = \"slow\"");
                }
            }
        }
        if role == "setting" && self.dice.chance(5) {
            param.access = Some("write");
        }
        if self.model.param("overheated").is_some() && role == "output" {
            param.remarks.push("blocked_by = \"overheated\"");
        }
        if self.model.param("mode").is_some() && role == "setting" && self.dice.chance(20) {
            param.remarks.push("effective_when = \"mode = a\"");
        }
        let place = self.add(param);
        if self.model.param("mode").is_some() && self.dice.chance(50) {
            self.add_variant(place);
        }
    }

    fn make_number(&mut self, param: &mut Param) {
        param.number = if self.dice.chance(40) {
            self.dice.pick(&LONG_NUMBERS)
        } else {
            self.dice.pick(&SHORT_NUMBERS)
        };
        param.form = Form::Number(self.scaling(param.role, param.number.limits()));
        if param.registers() > 1 && self.dice.chance(20) {
            param.order = Some(OrderRule::Fixed(self.dice.pick(&Order::ALL)));
        } else if param.registers() > 1 && self.model.order == OrderRule::ByParam {
            param.order = self.dice.pick(&[None, Some(OrderRule::ByParam)]);
        }
        if param.role == "input" && param.number == Number::WORD && self.dice.chance(30) {
            param.not_available = Some(0x7FFF);
        }
    }

    /// Gives the newest parameter another place or another scale in the other mode.
    fn add_variant(&mut self, mut place: Place) {
        let newest = self.model.params.len() - 1;
        let mut form = self.model.params[newest].form.clone();
        match &mut form {
            Form::Number(scaling) if self.dice.chance(50) => {
                scaling.scale *= 10.0;
            }
            _ => {
                place.register = self.take_registers(self.model.params[newest].registers());
                place.written_at = place.written_at.map(|_| place.register + WRITING_OFFSET);
            }
        }
        self.model.params[newest].variant = Some((place, form));
    }

    /// A flag and a small number in one value, whose other bits the description does not name.
    fn add_bit_fields(&mut self, mut flag: Param) {
        flag.number = self
            .dice
            .pick(&[Number::WORD, Number::WORD, Number::Unsigned(32)]);
        let mut field = flag.clone();
        field.name += "_field";
        field.form = Form::Number(self.scaling(field.role, (0, 15)));
        flag.form = self.dice.pick(&[Form::Flag, Form::InvertedFlag]);
        let bit = self.dice.between(8, u64::from(flag.number.bits()) - 1) as u8;
        flag.place.bits = Bits::Some(bit, bit);
        let place = self.add(flag);
        self.add_beside(field, place, Bits::Some(2, 5));
    }

    fn add_resets(&mut self) {
        let settings = self.model.params.iter().filter(|param| {
            param.role == "setting" && param.is_readable() && param.name.starts_with("value")
        });
        let names = settings.map(|param| param.name.clone()).collect();
        if let [first, second, ..] = &self.dice.shuffled(names)[..]
            && self.dice.chance(40)
        {
            self.model.resets.push((first.clone(), second.clone()));
        }
    }

    fn add_for_channels(&mut self, mut param: Param) {
        param.per_channel = true;
        self.add(param);
    }

    fn level(&mut self, name: &str, role: &'static str, encoding: Encoding) -> Param {
        let mut level = self.param(name, role, Form::Level(encoding));
        if !matches!(encoding, Encoding::Span(_) | Encoding::Magnitude) {
            level.number = Number::Signed(16);
        }
        level
    }

    fn add_channels(&mut self) {
        let range = self.param("range", "setting", choices(&RANGES.map(|(name, ..)| name)));
        self.add_for_channels(range);
        if self.dice.chance(20) {
            let mut fitted = self.param("fitted", "info", Form::Flag);
            fitted.place.bits = Bits::OfChannel;
            self.add_for_channels(fitted);
            self.model.has_absent_channels = true;
        }
        let encodings = [
            Encoding::Thousandths,
            Encoding::Span(4095),
            Encoding::FullScale,
            Encoding::Decimal,
        ];
        let encoding = self.dice.pick(&encodings);
        if self.dice.chance(70) {
            self.add_outputs(encoding);
        } else if self.dice.chance(70) {
            let input = self.level("input", "input", encoding);
            self.add_for_channels(input);
        } else {
            let sign = self.param("negative", "internal", Form::Flag);
            self.add_for_channels(sign);
            let input = self.level("input", "input", Encoding::Magnitude);
            self.add_for_channels(input);
        }
        if self.dice.chance(40) {
            self.add_selected();
        }
    }

    fn add_outputs(&mut self, encoding: Encoding) {
        let mut output = self.level("output", "output", encoding);
        if self.dice.chance(15) {
            // As for a device of which only the reading is known.
            output.role = "input";
        }
        let mut copy = output.clone();
        self.add_for_channels(output);
        if self.dice.chance(15) {
            copy.name = "output_copy".into();
            copy.role = "info";
            copy.mirror = Some("output".into());
            self.add_for_channels(copy);
        }
        if self.dice.chance(75) {
            let mut safe = self.level("safe_value", "setting", encoding);
            if self.dice.chance(20) {
                safe.remarks.push("zero_is_special = true");
            }
            self.add_for_channels(safe);
        }
        if self.dice.chance(30) {
            let speed = self.param("speed", "output", whole_numbers(0, 50));
            self.add_for_channels(speed);
        }
        if self.dice.chance(20) {
            let mut relay = self.param("relay", "output", Form::Flag);
            relay.place.bits = Bits::OfChannel;
            self.add_for_channels(relay);
        }
    }

    fn add_selected(&mut self) {
        let mut page = self.param("page", "internal", whole_numbers(0, 7));
        page.access = Some("read-write");
        if self.dice.chance(25) {
            page.place.bits = Bits::Some(0, 2);
        }
        self.add(page);
        let role = self.dice.pick(&["setting", "input", "command"]);
        let mut paged = self.param("paged", role, whole_numbers(0, 900));
        paged.is_selected = true;
        paged.fixed = (role == "command").then_some(1);
        self.add_for_channels(paged);
    }

    fn add_command(&mut self, name: &str) {
        let mut command = self.param(name, "command", Form::Number(Scaling::PLAIN));
        command.fixed = Some(1);
        match self.dice.between(0, 5) {
            0 => command.place.table = Table::Coil,
            1 => {
                // A bit of a control word.
                command.access = Some("read-write");
                command.place.bits = Bits::Some(0, 0);
                let place = self.add(command);
                let run = self.param(&format!("run_beside_{name}"), "output", Form::Flag);
                return self.add_beside(run, place, Bits::Some(3, 3));
            }
            _ => {}
        }
        self.add(command);
    }

    fn add_watchdog(&mut self) {
        let seconds = Scaling {
            unit: "s",
            limits: Some((1, 4)),
            ..Scaling::PLAIN
        };
        self.add_plain("watchdog.timeout", "setting", Form::Number(seconds));
        let has_switch = self.dice.chance(30);
        if has_switch {
            self.add_plain("watchdog.enabled", "setting", Form::Flag);
        }
        let feed = self.dice.pick(&["kick", "alive"]);
        if feed == "kick" {
            self.add_command(feed);
        } else {
            // Apart from the rest, so that no other read takes it in.
            self.next_register += 2;
            self.add_plain(feed, "internal", Form::Number(Scaling::PLAIN));
            self.next_register += 2;
        }
        self.model.watchdog = Some(Watchdog {
            feed: feed.into(),
            has_switch,
        });
    }

    fn add_line_settings(&mut self) {
        let mut address = self.param("line.address", "line", whole_numbers(1, 247));
        let rates = choices(&["9600", "19200", "115200"]);
        let mut rate = self.param("line.baud", "line", rates);
        match self.dice.between(0, 3) {
            0 => {
                address.place.bits = Bits::Some(0, 7);
                let place = self.add(address);
                return self.add_beside(rate, place, Bits::Some(8, 11));
            }
            1 => {
                address.access = Some("write");
                rate.access = Some("write");
            }
            _ if !self.model.evidence.is_empty() && self.dice.chance(30) => {
                let own = "\"line.address\" = \"own\"";
                self.model.evidence.push(own.into());
            }
            _ => {}
        }
        self.add(address);
        self.add(rate);
    }
}
