//! Single requests to any address.

use super::prelude::*;
use busbench_master::{RawReply, RawRequest};
use busbench_protocol::modbus::{Request, Table};
use busbench_protocol::{Answer, ByteOrder, Line, Protocol, Query, Station, objectnet};

/// A Modbus function's number, or this for a frame typed in hex.
const HEX: u8 = 0;

#[derive(Clone, Copy)]
struct Form {
    station: StationForm,
    function: RwSignal<u8>,
    start: RwSignal<String>,
    count: RwSignal<String>,
    object: RwSignal<String>,
    property: RwSignal<String>,
    data: RwSignal<String>,
    command: RwSignal<String>,
}

pub fn screen() -> AnyView {
    let text = |initial: &str| RwSignal::new(initial.to_string());
    let selected = app()
        .selected
        .get()
        .and_then(|id| app().module(id))
        .map(|module| module.station);
    let station =
        StationForm::new(selected.unwrap_or(Station::new(Protocol::Modbus, 1, Line::new(115_200))));
    let fields = Form {
        station,
        function: RwSignal::new(3),
        start: text("0"),
        count: text("2"),
        object: text("0"),
        property: text("0"),
        data: text(""),
        command: text("$N"),
    };
    let outcome = RwSignal::new(None::<(RawRequest, Result<RawReply>)>);
    let send = Button::new(tr!("console.send"))
        .submit()
        .disabled(|| app().medium.get().is_none())
        .run(async move || {
            let request = fields.request()?;
            outcome.set(None);
            outcome.try_set(Some((
                request.clone(),
                calls::send_raw(station.station()?, request).await,
            )));
            Ok(())
        });
    let inputs = keyed(
        move || {
            (
                station.protocol.get(),
                fields.function.get() == HEX,
                fields.function.get() <= 4,
            )
        },
        move |_| fields.inputs(),
    );
    let function = when(
        move || station.protocol.get() == Protocol::Modbus,
        move || {
            let names = [
                tr!("console.read-coils"),
                tr!("console.read-discretes"),
                tr!("console.read-holding"),
                tr!("console.read-input"),
                tr!("console.write-coil"),
                tr!("console.write-register"),
                tr!("console.write-coils"),
                tr!("console.write-registers"),
            ];
            let functions = [1, 2, 3, 4, 5, 6, 15, 16]
                .into_iter()
                .zip(names)
                .map(|(code, name)| (code, format!("{code:02} {name}")));
            let options = functions.chain([(HEX, tr!("console.hex"))]).collect();
            block(
                "double",
                vec![select(tr!("console.function"), options, fields.function)],
            )
        },
    );
    let result = live(move || match outcome.get() {
        None => nothing(),
        Some((_, Err(error))) => note(Tone::Bad, say(&error.text)),
        Some((request, Ok(reply))) => show(&request, reply),
    });
    stack(vec![
        title(plain(tr!("nav.console"))),
        paragraph(tr!("console.help")),
        form(
            "card stack",
            vec![
                station.view(None, true),
                block("fields", vec![function, inputs]),
                row(vec![send]),
            ],
        ),
        view! { <div role="status">{result}</div> }.into_any(),
    ])
}

impl Form {
    fn inputs(self) -> AnyView {
        all(match (self.station.protocol.get(), self.function.get()) {
            (Protocol::Modbus, HEX) => vec![labelled_input(tr!("console.bytes"), self.data)],
            (Protocol::Modbus, 1..=4) => vec![
                labelled_input(tr!("console.start"), self.start),
                labelled_input(tr!("console.count"), self.count),
            ],
            (Protocol::Modbus, _) => vec![
                labelled_input(tr!("console.start"), self.start),
                labelled_input(tr!("console.values"), self.data),
            ],
            (Protocol::ObjectNet, _) => vec![
                labelled_input(tr!("console.object"), self.object),
                labelled_input(tr!("console.property"), self.property),
                labelled_input(tr!("console.data"), self.data),
            ],
            (Protocol::Dcon, _) => vec![labelled_input(tr!("console.command"), self.command)],
        })
    }

    fn request(self) -> Result<RawRequest> {
        let (
            Station {
                address,
                protocol,
                checksum,
                ..
            },
            data,
        ) = (self.station.station()?, self.data.get());
        let bad = |typed: &str| text!("page.not-whole", value = typed);
        Ok(RawRequest::Query(match (protocol, self.function.get()) {
            (Protocol::Modbus, HEX) => {
                let digits: Vec<char> = data
                    .chars()
                    .filter(|letter| !letter.is_whitespace())
                    .collect();
                let byte = |pair: &[char]| {
                    Some((pair[0].to_digit(16)? << 4 | pair.get(1)?.to_digit(16)?) as u8)
                };
                return Ok(RawRequest::Bytes(
                    digits
                        .chunks(2)
                        .map(byte)
                        .collect::<Option<_>>()
                        .ok_or_else(|| text!("console.bad-hex"))?,
                ));
            }
            (Protocol::Modbus, function @ 1..=4) => Query::Modbus {
                address,
                request: Request::Read {
                    table: Table::ALL[usize::from(function) - 1],
                    start: whole_in(self.start)?,
                    count: whole_in(self.count)?,
                },
            },
            (Protocol::Modbus, function) => {
                let (coil, start) = (matches!(function, 5 | 15), whole_in(self.start)?);
                let word = |typed: &str| {
                    number::parse_whole(typed)
                        .filter(|word| if coil { 0..=1 } else { -32_768..=65_535 }.contains(word))
                        .map(|word| word as u16)
                        .ok_or_else(|| bad(typed))
                };
                let values = data
                    .split([' ', ';'])
                    .filter(|typed| !typed.is_empty())
                    .map(word)
                    .collect::<std::result::Result<Vec<u16>, _>>()?;
                let request = match values[..] {
                    _ if function >= 15 => Request::WriteMany {
                        coils: coil,
                        start,
                        values,
                    },
                    [value] => Request::WriteOne { coil, start, value },
                    _ => return Err(bad(&data).into()),
                };
                Query::Modbus { address, request }
            }
            (Protocol::ObjectNet, _) => {
                let whole = number::parse_whole(&data).map(|whole| {
                    (i64::from(i32::MIN)..=u32::MAX.into())
                        .contains(&whole)
                        .then_some(whole as u32)
                });
                let bits = whole
                    .unwrap_or_else(|| number::parse(&data).map(|float| (float as f32).to_bits()));
                let (write, read) = (
                    !data.trim().is_empty(),
                    objectnet::Request::read(whole_in(self.object)?, whole_in(self.property)?),
                );
                let data = if write {
                    bits.ok_or_else(|| text!("value.not-number", value = &data))?
                } else {
                    0
                };
                Query::ObjectNet {
                    address,
                    request: objectnet::Request {
                        write,
                        data,
                        ..read
                    },
                }
            }
            (Protocol::Dcon, _) => Query::Dcon {
                address,
                command: self.command.get().trim().to_ascii_uppercase(),
                checksum,
            },
        }))
    }
}

fn show(request: &RawRequest, reply: RawReply) -> AnyView {
    let start = if let RawRequest::Query(Query::Modbus { request, .. }) = request {
        request.extent().1
    } else {
        0
    };
    match reply {
        RawReply::Bytes(bytes) if bytes.is_empty() => note(Tone::Warning, tr!("frame.silence")),
        RawReply::Bytes(bytes) => block("bytes", vec![plain(number::hex(&bytes))]),
        RawReply::Answer(Answer::Refused(code)) => {
            note(Tone::Bad, say(&busbench_master::Error::refusal(code).text))
        }
        RawReply::Answer(Answer::Text(text)) if !text.is_empty() => {
            block("bytes", vec![plain(text)])
        }
        RawReply::Answer(Answer::Done | Answer::Text(_)) => note(Tone::Good, tr!("meaning.done")),
        RawReply::Answer(Answer::Dword(data)) => every_type(0, &ByteOrder::Big.split(data)),
        RawReply::Answer(Answer::Words(words)) => every_type(start, &words),
    }
}

/// Each register as every type, and with the next one in every byte order.
fn every_type(start: u16, words: &[u16]) -> AnyView {
    let line = |(index, &word): (usize, &u16)| {
        let letters: String = word
            .to_be_bytes()
            .iter()
            .map(|&byte| {
                if byte.is_ascii_graphic() {
                    byte.into()
                } else {
                    '·'
                }
            })
            .collect();
        let short = [
            (usize::from(start) + index).to_string(),
            format!("0x{word:04X}"),
            word.to_string(),
            (word as i16).to_string(),
            (word.swap_bytes() as i16).to_string(),
            letters,
        ]
        .map(plain);
        let long = ByteOrder::ALL.map(|order| {
            let Some(bits) = words.get(index + 1).map(|&next| order.join([word, next])) else {
                return nothing();
            };
            let readings = [
                format!(
                    "f32 {}",
                    number::shortest(number::widen(f32::from_bits(bits)))
                ),
                format!("u32 {bits}"),
                format!("i32 {}", bits as i32),
            ];
            all(readings
                .map(|reading| block("", vec![plain(reading)]))
                .into())
        });
        short.into_iter().chain(long).collect()
    };
    let headings = [
        tr!("console.start"),
        "hex".into(),
        "u16".into(),
        "i16".into(),
        "i16 01".into(),
        "ASCII".into(),
    ]
    .into_iter()
    .chain(ByteOrder::ALL.map(|order| order.name().into()));
    block(
        "bytes",
        vec![table(
            headings.collect(),
            words.iter().enumerate().map(line).collect(),
        )],
    )
}
