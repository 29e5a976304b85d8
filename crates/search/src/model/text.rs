//! A made-up model's description, as a user would write it.

use super::{Bits, Encoding, Form, Model, OrderRule, Param, Place};
use busbench_protocol::modbus::Table;

/// The keys that are only for people to read.
const WORDS: [&str; 7] = [
    "maker = \"Nobody\"",
    "summary = \"A made-up device\"",
    "accuracy = 0.5",
    "assumed = [\"It exists.\"]",
    "undocumented = [\"Its colour.\"]",
    "cautions = [\"Keep it dry.\"]",
    "sources = [\"A throw of dice.\"]",
];
const WORDY_TABLES: &str = "[terminals]\nPWR = [\"+\", \"-\"]\n[line]\nbauds = [9600, 19200, 115200]\nparities = [\"even\"]";

impl Model {
    pub fn description(&self) -> String {
        let mut lines = vec![
            "busbench_description = 1".to_string(),
            format!("model = \"{}\"", self.name),
        ];
        if self.read_only {
            lines.push("read_only = true".into());
        }
        if self.is_wordy {
            lines.extend(WORDS.map(String::from));
            lines.push(WORDY_TABLES.into());
        }
        for (table, entries) in [("identify", &self.evidence), ("looks_like", &self.likeness)] {
            if !entries.is_empty() {
                lines.push(format!("[{table}]\n{}", entries.join("\n")));
            }
        }
        lines.push(format!("[modbus]\n{}", self.modbus_entries().join("\n")));
        if self.channels > 0 {
            let (count, first) = (self.channels, self.first_channel);
            lines.push(format!("[channels]\ncount = {count}\nfirst = {first}"));
        }
        if self.has_absent_channels {
            lines.push("present_when = \"ch.fitted\"\nalways = 1".into());
        }
        if let Some(watchdog) = self.watchdog.as_ref().filter(|_| !self.read_only) {
            lines.push(format!("[watchdog]\nfeed = \"{}\"", watchdog.feed));
            if watchdog.has_switch {
                lines.push("runs_when = \"watchdog.enabled\"".into());
            }
        }
        for (table, per_channel) in [("param", false), ("channel", true)] {
            lines.push(format!("[{table}]"));
            let own = self
                .params
                .iter()
                .filter(|own| own.per_channel == per_channel);
            lines.extend(own.map(Param::entry));
        }
        lines.join("\n") + "\n[end]\n"
    }

    fn modbus_entries(&self) -> Vec<String> {
        let mut entries = vec![order_entry(self.order)];
        if !self.single_write {
            entries.push("single_write = false".into());
        }
        entries.push(format!("max_registers = {}", self.max_registers));
        if self.gap_ms > 0 {
            entries.push(format!("gap_ms = {}", self.gap_ms));
        }
        if let Some((first, last)) = self.block {
            entries.push(format!("blocks = [[{first}, {last}]]"));
            entries.push(format!("input_blocks = [[{first}, {last}]]"));
        }
        entries
    }
}

impl Param {
    fn entry(&self) -> String {
        let mut entries = vec![format!("role = \"{}\"", self.role)];
        entries.extend(self.access.map(|access| format!("access = \"{access}\"")));
        if self.number != super::Number::WORD {
            entries.push(format!("type = \"{}\"", self.number.name()));
        }
        entries.extend(self.order.map(order_entry));
        entries.extend(form_entries(&self.form));
        if !self.is_stated() {
            entries.extend(self.place_entries(self.place));
        }
        if let Some(default) = self.fixed.filter(|_| self.role == "command") {
            entries.push(format!("default = {default}"));
        }
        if let Some(mark) = self.not_available {
            entries.push(format!("not_available = [{mark}]"));
        }
        if self.is_selected {
            entries.push("select = \"page\"".into());
        }
        if let Some(name) = &self.mirror {
            entries.push(format!("mirror = \"ch.{name}\""));
        }
        if let Some((place, form)) = &self.variant {
            let changes = [self.place_entries(*place), form_entries(form)].concat();
            entries.push(format!(
                "variants = [{{ when = \"mode = b\", {} }}]",
                changes.join(", ")
            ));
        }
        entries.extend(self.remarks.iter().map(|&remark| remark.into()));
        format!("\"{}\" = {{ {} }}", self.name, entries.join(", "))
    }

    fn place_entries(&self, place: Place) -> Vec<String> {
        let registers = |register: u16| {
            let mut entries = vec![format!("register = {register}")];
            if self.per_channel {
                entries.push(format!("step = {}", place.step));
            }
            entries.extend(match place.table {
                Table::Holding => None,
                Table::Input => Some("table = \"input\"".into()),
                Table::Coil => Some("table = \"coil\"".into()),
                Table::Discrete => Some("table = \"discrete\"".into()),
            });
            entries.join(", ")
        };
        let mut modbus = registers(place.register);
        if let Some(register) = place.written_at {
            modbus += &format!(", written_at = {{ {} }}", registers(register));
        }
        let mut entries = vec![format!("modbus = {{ {modbus} }}")];
        entries.extend(match place.bits {
            Bits::All => None,
            Bits::Some(low, high) => Some(format!("bits = [{low}, {high}]")),
            Bits::OfChannel => Some("bits = \"channel\"".into()),
        });
        entries
    }
}

fn order_entry(rule: OrderRule) -> String {
    match rule {
        OrderRule::Fixed(order) => format!("order = \"{}\"", order.name),
        OrderRule::ByParam => "order_from = \"word_order\"".into(),
    }
}

fn form_entries(form: &Form) -> Vec<String> {
    let kind = |name: &str| format!("kind = \"{name}\"");
    match form {
        Form::Number(scaling) => {
            let mut entries = vec![format!("scale = {}", scaling.scale)];
            if scaling.offset != 0.0 {
                entries.push(format!("offset = {}", scaling.offset));
            }
            if !scaling.unit.is_empty() {
                entries.push(format!("unit = \"{}\"", scaling.unit));
            }
            if let Some((least, most)) = scaling.limits {
                let [min, max] = [least, most].map(|raw| scaling.apply(raw as f64));
                entries.push(format!("min = {min:.3}, max = {max:.3}"));
            }
            if scaling.is_divided {
                entries.push("divisor_from = \"divisor\"".into());
            }
            entries
        }
        Form::Level(encoding) => vec![
            kind("level"),
            match encoding {
                Encoding::Thousandths => "scale = 0.001".into(),
                Encoding::Span(top) => format!("encoding = \"span\", span_top = {top}"),
                Encoding::FullScale => "encoding = \"full-scale\"".into(),
                Encoding::Decimal => "encoding = \"decimal\"".into(),
                Encoding::Magnitude => {
                    "encoding = \"magnitude\", sign_from = \"ch.negative\"".into()
                }
            },
        ],
        Form::Flag => vec![kind("flag")],
        Form::InvertedFlag => vec![kind("inverted-flag")],
        Form::Hex => vec![kind("hex")],
        Form::Version => vec![kind("version")],
        Form::Text(length) => vec![kind("text"), format!("length = {length}")],
        Form::Choice(choices) => {
            let entry = |(code, name): &(u64, String)| format!("{code} = \"{name}\"");
            let entries: Vec<String> = choices.iter().map(entry).collect();
            vec![format!("choices = {{ {} }}", entries.join(", "))]
        }
    }
}
