//! What came back.

use crate::page::state::{Tone, tr, use_words};
use crate::page::widgets::{Banner, Row, Table};
use busbench_master::{Error, RawReply, RawRequest, Result};
use busbench_protocol::{Answer, ByteOrder, Query};
use busbench_text::{Text, number, text};
use leptos::either::EitherOf3;
use leptos::prelude::*;

#[component]
pub fn ReplyView(request: RawRequest, reply: Result<RawReply>) -> impl IntoView {
    let words = use_words();
    let start = match request {
        RawRequest::Query(Query::Modbus { request, .. }) => request.extent().1,
        _ => 0,
    };
    let banner =
        |tone: Tone, text: Text| EitherOf3::A(view! { <Banner tone text=words.say(&text) /> });
    let verbatim = |text: String| EitherOf3::B(view! { <div class="bytes">{text}</div> });
    let table =
        |start: u16, registers: Vec<u16>| EitherOf3::C(view! { <RegisterTable start registers /> });
    match reply {
        Err(error) => banner(Tone::Bad, error.text),
        Ok(RawReply::Bytes(bytes)) if bytes.is_empty() => {
            banner(Tone::Warning, text!("frame.silence"))
        }
        Ok(RawReply::Bytes(bytes)) => verbatim(number::hex(&bytes)),
        Ok(RawReply::Answer(answer)) => match answer {
            Answer::Refused(code) => banner(Tone::Bad, Error::refusal(code).text),
            Answer::Text(text) if !text.is_empty() => verbatim(text),
            Answer::Done | Answer::Text(_) => banner(Tone::Good, text!("meaning.done")),
            Answer::Dword(data) => table(0, ByteOrder::Big.split(data).to_vec()),
            Answer::Words(registers) => table(start, registers),
        },
    }
}

/// Each register as every type, and with the next one in every byte order.
#[component]
fn RegisterTable(start: u16, registers: Vec<u16>) -> impl IntoView {
    let words = use_words();
    let mut headings = vec![tr!(words, "console.start")];
    headings.extend(["hex", "u16", "i16", "i16 01", "ASCII"].map(String::from));
    headings.extend(ByteOrder::ALL.map(|order| order.name().to_string()));
    let row = |(index, &register): (usize, &u16)| {
        let cells = [
            (usize::from(start) + index).to_string(),
            format!("0x{register:04X}"),
            register.to_string(),
            (register as i16).to_string(),
            (register.swap_bytes() as i16).to_string(),
            register.to_be_bytes().into_iter().map(letter).collect(),
        ];
        let pairs = ByteOrder::ALL.map(|order| {
            let bits = registers
                .get(index + 1)
                .map(|&next| order.join([register, next]));
            view! { <td>{bits.map(|bits| view! { <LongReadings bits /> })}</td> }
        });
        view! { <Row cells>{pairs}</Row> }
    };
    let rows = registers.iter().enumerate().map(row).collect_view();
    view! {
        <div class="bytes">
            <Table headings>{rows}</Table>
        </div>
    }
}

fn letter(byte: u8) -> char {
    if byte.is_ascii_graphic() {
        byte.into()
    } else {
        '·'
    }
}

#[component]
fn LongReadings(bits: u32) -> impl IntoView {
    let float = number::shortest(number::widen(f32::from_bits(bits)));
    view! {
        <div>"f32 "{float}</div>
        <div>"u32 "{bits}</div>
        <div>"i32 "{bits as i32}</div>
    }
}
