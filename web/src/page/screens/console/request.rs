//! The console's fields, and the request that they make.

use crate::page::state::{Words, tr, use_words};
use crate::page::widgets::{Select, TextField, field_text, whole_in};
use busbench_master::{RawRequest, Result};
use busbench_protocol::{Protocol, Query, Station, modbus, objectnet};
use busbench_text::{number, text};
use leptos::prelude::*;

/// What is done over Modbus.
#[derive(Clone, Copy, PartialEq)]
enum Function {
    Read(modbus::Table),
    WriteOne {
        coil: bool,
    },
    WriteMany {
        coils: bool,
    },
    /// A frame typed in hex.
    Bytes,
}

fn functions(words: Words) -> Vec<(Function, String)> {
    let [coils, discretes, holding, input] = modbus::Table::ALL;
    let numbered = |code: u8, name: String| format!("{code:02} {name}");
    vec![
        (
            Function::Read(coils),
            numbered(1, tr!(words, "console.read-coils")),
        ),
        (
            Function::Read(discretes),
            numbered(2, tr!(words, "console.read-discretes")),
        ),
        (
            Function::Read(holding),
            numbered(3, tr!(words, "console.read-holding")),
        ),
        (
            Function::Read(input),
            numbered(4, tr!(words, "console.read-input")),
        ),
        (
            Function::WriteOne { coil: true },
            numbered(5, tr!(words, "console.write-coil")),
        ),
        (
            Function::WriteOne { coil: false },
            numbered(6, tr!(words, "console.write-register")),
        ),
        (
            Function::WriteMany { coils: true },
            numbered(15, tr!(words, "console.write-coils")),
        ),
        (
            Function::WriteMany { coils: false },
            numbered(16, tr!(words, "console.write-registers")),
        ),
        (Function::Bytes, tr!(words, "console.hex")),
    ]
}

#[derive(Clone, Copy)]
pub struct RequestDraft {
    function: RwSignal<Function>,
    start: RwSignal<String>,
    count: RwSignal<String>,
    object: RwSignal<String>,
    property: RwSignal<String>,
    data: RwSignal<String>,
    command: RwSignal<String>,
}

impl RequestDraft {
    pub fn new() -> Self {
        Self {
            function: RwSignal::new(Function::Read(modbus::Table::Holding)),
            start: field_text(0),
            count: field_text(2),
            object: field_text(0),
            property: field_text(0),
            data: field_text(""),
            command: field_text("$N"),
        }
    }

    pub fn request(self, station: Station) -> Result<RawRequest> {
        let Station {
            address, checksum, ..
        } = station;
        let query = match station.protocol {
            Protocol::Modbus => return self.modbus_request(address),
            Protocol::ObjectNet => Query::ObjectNet {
                address,
                request: self.objectnet_request()?,
            },
            Protocol::Dcon => Query::Dcon {
                address,
                command: self.command.get().trim().to_ascii_uppercase(),
                checksum,
            },
        };
        Ok(RawRequest::Query(query))
    }

    fn modbus_request(self, address: u8) -> Result<RawRequest> {
        let data = self.data.get();
        let request = match self.function.get() {
            Function::Bytes => {
                let bytes = hex_bytes(&data).ok_or_else(|| text!("console.bad-hex"))?;
                return Ok(RawRequest::Bytes(bytes));
            }
            Function::Read(table) => modbus::Request::Read {
                table,
                start: whole_in(self.start)?,
                count: whole_in(self.count)?,
            },
            Function::WriteOne { coil } => {
                let start = whole_in(self.start)?;
                let [value] = modbus_values(&data, coil)?[..] else {
                    return Err(text!("page.not-whole", value = data).into());
                };
                modbus::Request::WriteOne { coil, start, value }
            }
            Function::WriteMany { coils } => modbus::Request::WriteMany {
                coils,
                start: whole_in(self.start)?,
                values: modbus_values(&data, coils)?,
            },
        };
        Ok(RawRequest::Query(Query::Modbus { address, request }))
    }

    /// A read, unless there is data.
    fn objectnet_request(self) -> Result<objectnet::Request> {
        let read = objectnet::Request::read(whole_in(self.object)?, whole_in(self.property)?);
        let typed = self.data.get();
        if typed.trim().is_empty() {
            return Ok(read);
        }
        let data =
            objectnet_bits(&typed).ok_or_else(|| text!("value.not-number", value = &typed))?;
        Ok(objectnet::Request {
            write: true,
            data,
            ..read
        })
    }
}

fn hex_bytes(typed: &str) -> Option<Vec<u8>> {
    let digits: Vec<char> = typed
        .chars()
        .filter(|letter| !letter.is_whitespace())
        .collect();
    let byte = |pair: &[char]| match pair {
        [high, low] => Some((high.to_digit(16)? << 4 | low.to_digit(16)?) as u8),
        _ => None,
    };
    digits.chunks(2).map(byte).collect()
}

/// A register may be typed signed or unsigned.
fn modbus_values(typed: &str, are_coils: bool) -> Result<Vec<u16>> {
    let allowed = if are_coils {
        0..=1
    } else {
        i64::from(i16::MIN)..=i64::from(u16::MAX)
    };
    let mut values = Vec::new();
    for item in typed.split([' ', ';']).filter(|item| !item.is_empty()) {
        let value = number::parse_whole(item).filter(|value| allowed.contains(value));
        values.push(value.ok_or_else(|| text!("page.not-whole", value = item))? as u16);
    }
    Ok(values)
}

/// A whole number as it is, and any other as a float.
fn objectnet_bits(typed: &str) -> Option<u32> {
    let allowed = i64::from(i32::MIN)..=i64::from(u32::MAX);
    match number::parse_whole(typed) {
        Some(whole) => allowed.contains(&whole).then_some(whole as u32),
        None => number::parse(typed).map(|float| (float as f32).to_bits()),
    }
}

#[component]
pub fn RequestFields(draft: RequestDraft, protocol: RwSignal<Protocol>) -> impl IntoView {
    let words = use_words();
    let RequestDraft {
        function,
        start,
        count,
        object,
        property,
        data,
        command,
    } = draft;
    let fields = Memo::new(move |_| match (protocol.get(), function.get()) {
        (Protocol::Modbus, Function::Bytes) => vec![(tr!(words, "console.bytes"), data)],
        (Protocol::Modbus, Function::Read(_)) => vec![
            (tr!(words, "console.start"), start),
            (tr!(words, "console.count"), count),
        ],
        (Protocol::Modbus, _) => vec![
            (tr!(words, "console.start"), start),
            (tr!(words, "console.values"), data),
        ],
        (Protocol::ObjectNet, _) => vec![
            (tr!(words, "console.object"), object),
            (tr!(words, "console.property"), property),
            (tr!(words, "console.data"), data),
        ],
        (Protocol::Dcon, _) => vec![(tr!(words, "console.command"), command)],
    });
    let field = |(label, text): (String, RwSignal<String>)| view! { <TextField label text /> };
    view! {
        <div class="fields">
            <Show when=move || protocol.get() == Protocol::Modbus>
                <div class="double">
                    <Select
                        label=tr!(words, "console.function")
                        options=functions(words)
                        value=function
                    />
                </div>
            </Show>
            <For each=move || fields.get() key=Clone::clone children=field />
        </div>
    }
}
