//! Frames in words.

use crate::error::refusal_reason;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use busbench_devices::{Cell, Description, Kind};
use busbench_protocol::{Answer, Query, dcon};
use busbench_text::{Text, number, text};

const KEYS_NAMED: usize = 3;
const WORDS_SHOWN: usize = 12;

type CellTest<'a> = &'a dyn Fn(&Cell, &Kind) -> bool;

pub(super) fn of_query(query: &Query, description: Option<&Description>) -> Text {
    let (meaning, is_touched): (Text, CellTest) = match query {
        Query::Modbus { request, .. } => {
            let (table, start, count) = request.extent();
            let cell = Cell::Registers {
                table,
                start,
                count,
            };
            let meaning = match request.written() {
                [] => text!("meaning.read", what = cell.to_string()),
                words => {
                    text!(
                        "meaning.write",
                        what = cell.to_string(),
                        value = words_in_hex(words)
                    )
                }
            };
            (meaning, &move |own, _| cell.covers(own))
        }
        Query::ObjectNet { request, .. } => {
            let cell = Cell::Property {
                object: request.object,
                property: request.property,
            };
            let what = text!(
                "meaning.property",
                object = request.object,
                property = format!("0x{:02X}", request.property)
            );
            let meaning = if request.write {
                text!("meaning.write", what = what, value = dword(request.data))
            } else {
                text!("meaning.read", what = what)
            };
            (meaning, &move |own, _| *own == cell)
        }
        Query::Dcon { command, .. } if command == dcon::HOST_OK => return text!("meaning.host-ok"),
        Query::Dcon { command, .. } => {
            let frame = String::from_utf8_lossy(&query.frame())
                .trim_end()
                .to_string();
            (frame.into(), &move |own, kind| {
                let Cell::Command {
                    read,
                    write,
                    digits,
                    ..
                } = own
                else {
                    return false;
                };
                let data = write
                    .as_ref()
                    .and_then(|write| command.strip_prefix(write.as_str()));
                read.as_ref() == Some(command)
                    || data.is_some_and(|data| {
                        *kind == Kind::Level || data.len() == usize::from(*digits)
                    })
            })
        }
    };
    let params = description
        .iter()
        .flat_map(|description| description.params());
    let touched = params.filter(|param| {
        param
            .place(query.protocol())
            .is_some_and(|place| is_touched(&place.cell, &param.kind))
    });
    let mut keys: Vec<&str> = touched
        .map(|param| {
            if param.select.is_some() {
                &param.name
            } else {
                &param.key
            }
            .as_str()
        })
        .collect();
    keys.dedup();
    match keys.len() {
        0 => meaning,
        1..=KEYS_NAMED => text!(
            "meaning.with-keys",
            meaning = meaning,
            keys = keys.join(", ")
        ),
        _ => text!(
            "meaning.with-keys",
            meaning = meaning,
            keys = format!("{}, …", keys[..KEYS_NAMED].join(", "))
        ),
    }
}

pub(super) fn of_answer(query: &Query, answer: &Answer) -> Text {
    match answer {
        Answer::Refused(code) => text!("meaning.refused", reason = refusal_reason(*code)),
        Answer::Words(words) => {
            let shown: Vec<String> = words.iter().take(WORDS_SHOWN).map(u16::to_string).collect();
            format!(
                "⇒ {}{}",
                shown.join(" "),
                if words.len() > WORDS_SHOWN {
                    " …"
                } else {
                    ""
                }
            )
            .into()
        }
        Answer::Dword(data) => format!("⇒ {}", dword(*data)).into(),
        Answer::Text(text) if !text.is_empty() && matches!(query, Query::Dcon { .. }) => {
            format!("⇒ {}", text.trim_matches('\0')).into()
        }
        Answer::Done | Answer::Text(_) => text!("meaning.done"),
    }
}

fn words_in_hex(words: &[u16]) -> String {
    words
        .iter()
        .map(|word| format!("0x{word:04X}"))
        .collect::<Vec<_>>()
        .join(" ")
}

/// ObjectNet does not say whether its data is an integer or a float, so guess from its size.
fn dword(data: u32) -> String {
    let float = f32::from_bits(data);
    if (1e-4..1e6).contains(&float.abs()) {
        format!("0x{data:08X} ({})", number::shortest(number::widen(float)))
    } else {
        format!("0x{data:08X} ({data})")
    }
}
