//! A short mark of how a setting lies in a device, by which a backup notices a changed description.
//!
//! Site files store these marks, so what goes into one must stay the same in every release.

use crate::{Cell, Description, Encoding, Kind, Param, Value, channel_key, table_name};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_protocol::Protocol;

impl Description {
    /// A mark of all that decides which raw content `value` of `param` becomes, and where it goes.
    /// Labels, limits and the parameter's other choices are no part of it.
    pub fn fingerprint(&self, param: &Param, value: &Value) -> String {
        mark(&self.layout_with_needs(param), param, value.text())
    }

    /// Whether `fingerprint` was taken of `param` as it is now, with any of its values.
    pub fn has_fingerprint(&self, param: &Param, fingerprint: &str) -> bool {
        let layout = self.layout_with_needs(param);
        let names = forms(param)
            .flat_map(Param::choices)
            .flat_map(|choice| [Some(choice.name.as_str()), choice.former_name.as_deref()]);
        names
            .chain([None])
            .any(|name| mark(&layout, param, name).eq_ignore_ascii_case(fingerprint))
    }

    fn layout_with_needs(&self, param: &Param) -> String {
        let mut all: String = forms(param).map(layout).collect();
        for variant in &param.variants {
            all += variant.protocol.map_or("any", Protocol::name);
            for when in &variant.conditions {
                all += &format!(" when {}={};", when.key, when.any_of.join("|"));
            }
        }
        let mut keys: Vec<String> = forms(param).flat_map(needs).collect();
        keys.sort();
        keys.dedup();
        for need in keys.iter().filter_map(|key| self.param(key)) {
            all += &format!("needs {} {}", need.key, layout(need));
            for choice in need.choices() {
                all += &format!("{}={};", choice.code, choice.name);
            }
            if need.is_local() {
                all += need.default.text().unwrap_or_default();
            }
        }
        all
    }
}

/// The parameter, and each of its variants.
fn forms(param: &Param) -> impl Iterator<Item = &Param> {
    core::iter::once(param).chain(param.variants.iter().map(|variant| &variant.param))
}

/// The keys of the parameters that give `param` its meaning, or lead to its place.
fn needs(param: &Param) -> Vec<String> {
    let mut keys: Vec<String> = Protocol::ALL
        .into_iter()
        .filter(|&protocol| param.place(protocol).is_some())
        .flat_map(|protocol| param.needs(protocol))
        .collect();
    if let (Kind::Level, Some(channel)) = (&param.kind, param.channel) {
        keys.push(channel_key(channel, "range"));
    }
    keys.extend(param.select.iter().map(|(selector, _)| selector.clone()));
    keys
}

fn layout(param: &Param) -> String {
    let kind = match param.kind {
        Kind::Number => "number",
        Kind::Level => "level",
        Kind::Choice(_) => "choice",
        Kind::Flag => "flag",
        Kind::InvertedFlag => "inverted-flag",
        Kind::Text => "text",
        Kind::Hex => "hex",
        Kind::Version => "version",
    };
    let encoding = match param.encoding {
        Encoding::Linear => "linear".into(),
        Encoding::Magnitude(_) => "magnitude".into(),
        Encoding::FullScale => "full-scale".into(),
        Encoding::Span => format!("span {}", param.span_top),
        Encoding::Decimal => "decimal".into(),
    };
    let has_order = param.wire_type.registers() > 1 || param.kind == Kind::Text;
    let order = match &param.order_from {
        Some(key) => key,
        None if has_order => param.order.name(),
        None => "",
    };
    let mut all = format!(
        "{kind} {} {encoding} *{} +{} /{} [{}] {order} {} {};",
        param.wire_type.name(),
        param.scale,
        param.offset,
        param.divisor_from.as_deref().unwrap_or_default(),
        param.unit,
        param.percent_of_span,
        param.is_local(),
    );
    if let Some((_, position)) = param.select {
        all += &format!("select {position};");
    }
    for place in param.places.iter().flatten() {
        all += &format!("{} {};", cell(&place.cell), cell(place.cell_to_write()));
        if let Some(bits) = place.bits {
            all += &format!("bits {} {};", bits.low, bits.high);
        }
    }
    all
}

fn cell(cell: &Cell) -> String {
    match cell {
        Cell::Registers {
            table,
            start,
            count,
        } => format!("{} {start} {count}", table_name(*table)),
        Cell::Property { object, property } => format!("property {object} {property}"),
        Cell::Command { write, digits, .. } => {
            format!("command {} {digits}", write.as_deref().unwrap_or_default())
        }
    }
}

/// The 32-bit FNV-1a hash of `layout`, and of the code that the choice `name` has in each form.
fn mark(layout: &str, param: &Param, name: Option<&str>) -> String {
    let code = |form: &Param| {
        let name = name?;
        let choices = || form.choices().iter();
        let choice = choices()
            .find(|choice| choice.name == name)
            .or_else(|| choices().find(|choice| choice.former_name.as_deref() == Some(name)))?;
        Some(format!("{}={name};", choice.code))
    };
    let codes: String = forms(param).filter_map(code).collect();
    let bytes = layout.bytes().chain(codes.bytes());
    let hash = bytes.fold(0x811C_9DC5_u32, |hash, byte| {
        (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
    });
    format!("{hash:08x}")
}
