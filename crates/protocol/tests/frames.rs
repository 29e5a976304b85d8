//! The worked examples of the makers' manuals, with their misprinted CRCs recomputed.

use busbench_protocol::modbus::{Request, Table};
use busbench_protocol::{Answer, ByteOrder, Parsed, Query, Sniffed, dcon, objectnet, sniff};

fn hex(text: &str) -> Vec<u8> {
    text.split(' ')
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect()
}

fn modbus(request: Request) -> Query {
    Query::Modbus {
        address: 1,
        request,
    }
}

fn read(start: u16, count: u16) -> Query {
    modbus(Request::Read {
        table: Table::Holding,
        start,
        count,
    })
}

fn write(start: u16, values: &[u16]) -> Query {
    modbus(Request::WriteMany {
        coils: false,
        start,
        values: values.to_vec(),
    })
}

fn property(object: u8, property: u16) -> Query {
    Query::ObjectNet {
        address: 1,
        request: objectnet::Request::read(object, property),
    }
}

/// Feeds the answer whole, byte by byte, and back to back with itself.
#[track_caller]
fn check(query: Query, sent: &[u8], heard: &[u8], answer: Answer) {
    assert_eq!(query.frame(), sent);
    assert_eq!(
        sniff(sent, None),
        Parsed::Complete(Sniffed::Query(query.clone()), sent.len())
    );
    let whole = Parsed::Complete(answer, heard.len());
    assert_eq!(query.parse_answer(heard, 1), whole);
    assert_eq!(query.parse_answer(&heard.repeat(2), 1), whole);
    for length in 0..heard.len() {
        assert_eq!(
            query.parse_answer(&heard[..length], 1),
            Parsed::Partial,
            "{length} bytes"
        );
    }
    assert_eq!(query.parse_answer(heard, 2), Parsed::Other);
}

#[test]
fn objectnet_examples() {
    let sent = hex("01 00 00 00 02 00 00 00 00 7E A0");
    check(
        property(0, 2),
        &sent,
        &hex("01 00 00 00 02 00 00 12 34 73 D7"),
        Answer::Dword(0x1234),
    );
    let sent = hex("01 00 02 00 00 00 00 00 00 24 A0");
    let heard = hex("01 00 02 00 00 3F 9E 04 19 8A 50");
    check(
        property(2, 0),
        &sent,
        &heard,
        Answer::Dword(1.2345f32.to_bits()),
    );
}

#[test]
fn eco_examples() {
    let words = Answer::Words(ByteOrder::Big.split(12.512f32.to_bits()).to_vec());
    check(
        read(0x100, 2),
        &hex("01 03 01 00 00 02 C5 F7"),
        &hex("01 03 04 41 48 31 27 3B 93"),
        words,
    );
    let sent = hex("01 10 40 00 00 04 08 00 01 00 01 00 01 00 01 F5 BA");
    check(
        write(0x4000, &[1; 4]),
        &sent,
        &hex("01 10 40 00 00 04 D4 0A"),
        Answer::Done,
    );
    let both = hex("01 06 40 00 00 01 5D CA");
    check(
        modbus(Request::WriteOne {
            coil: false,
            start: 0x4000,
            value: 1,
        }),
        &both,
        &both,
        Answer::Done,
    );
}

#[test]
fn rio_example() {
    let sent = hex("01 03 00 01 00 01 D5 CA");
    check(
        read(1, 1),
        &sent,
        &hex("01 03 02 03 E8 B8 FA"),
        Answer::Words(vec![1000]),
    );
    check(
        read(1, 1),
        &sent,
        &hex("01 83 02 C0 F1"),
        Answer::Refused(2),
    );
}

#[test]
fn step_examples() {
    let sent = hex("01 03 00 02 00 01 25 CA");
    check(
        read(2, 1),
        &sent,
        &hex("01 03 02 55 11 47 18"),
        Answer::Words(vec![0x5511]),
    );
    let sent = hex("01 10 00 03 00 01 02 12 34 AB 14");
    check(
        write(3, &[0x1234]),
        &sent,
        &hex("01 10 00 03 00 01 F1 C9"),
        Answer::Done,
    );
}

#[test]
fn dcon_example() {
    let query = Query::Dcon {
        address: 1,
        command: "$2".into(),
        checksum: true,
    };
    check(
        query.clone(),
        b"$012B7\r",
        b"!01400600AC\r",
        Answer::Text("400600".into()),
    );
    assert_eq!(query.parse_answer(b"!01400601AC\r", 1), Parsed::Damaged(12));
    assert_eq!(dcon::frame(7, dcon::HOST_OK, false), b"~**\r");
}

#[test]
fn a_crc_that_ends_in_zero_does_not_shorten_the_frame() {
    let query = read(0, 2);
    let Query::Modbus { request, .. } = &query else {
        unreachable!()
    };
    let (answer, heard) = (0..=u16::MAX)
        .map(|word| Answer::Words(vec![0, word]))
        .map(|answer| {
            (
                answer.clone(),
                busbench_protocol::modbus::rtu::frame(1, &request.encode_answer(&answer)),
            )
        })
        .find(|(_, frame)| frame[8] == 0)
        .unwrap();
    assert_eq!(query.parse_answer(&heard[..8], 1), Parsed::Partial);
    assert_eq!(sniff(&heard[..8], Some(&query)), Parsed::Partial);
    assert_eq!(query.parse_answer(&heard, 1), Parsed::Complete(answer, 9));
}

#[test]
fn byte_orders_list_the_bytes_as_sent() {
    let sent = ByteOrder::ALL.map(|order| order.split(0x0302_0100));
    assert_eq!(
        sent,
        [
            [0x0302, 0x0100],
            [0x0001, 0x0203],
            [0x0100, 0x0302],
            [0x0203, 0x0001]
        ]
    );
}
