use busbench_protocol::modbus::{Request, Table, rtu, tcp};
use busbench_protocol::{Answer, ByteOrder, Parsed, Query, dcon, objectnet, sniff};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn request() -> impl Strategy<Value = Request> {
    let table = proptest::sample::select(Table::ALL.to_vec());
    let values = (any::<bool>(), vec(any::<u16>(), 1..100)).prop_map(|(bits, words)| {
        (
            bits,
            words
                .iter()
                .map(|&w| if bits { w & 1 } else { w })
                .collect::<Vec<_>>(),
        )
    });
    (table, any::<u16>(), values, 0..3).prop_map(|(table, start, (coils, values), kind)| match kind
    {
        0 => Request::Read {
            table,
            start,
            count: values.len() as u16,
        },
        1 => Request::WriteOne {
            coil: coils,
            start,
            value: values[0],
        },
        _ => Request::WriteMany {
            coils,
            start,
            values,
        },
    })
}

fn answer_to(request: &Request, seed: u16) -> Answer {
    let Request::Read { table, count, .. } = *request else {
        return Answer::Done;
    };
    let mask = if table.holds_bits() { 1 } else { u16::MAX };
    Answer::Words(
        (0..count)
            .map(|index| seed.rotate_left(index.into()) & mask)
            .collect(),
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(485), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn modbus_round_trips(address: u8, request in request(), seed: u16) {
        let query = Query::Modbus {
            address,
            request: request.clone(),
        };
        let sent = query.frame();
        prop_assert_eq!(
            rtu::parse_request(&sent),
            Parsed::Complete((address, request.clone()), sent.len())
        );
        let answer = answer_to(&request, seed);
        let heard = rtu::frame(address, &request.encode_answer(&answer));
        prop_assert_eq!(
            query.parse_answer(&heard, address),
            Parsed::Complete(answer, query.answer_length())
        );
    }

    #[test]
    fn a_flipped_bit_is_never_an_answer(request in request(), seed: u16, bit: prop::sample::Index) {
        let mut heard = rtu::frame(9, &request.encode_answer(&answer_to(&request, seed)));
        let bit = bit.index(8 * heard.len());
        heard[bit / 8] ^= 1 << (bit % 8);
        let parsed = Query::Modbus {
            address: 9,
            request,
        }
        .parse_answer(&heard, 9);
        prop_assert!(!matches!(parsed, Parsed::Complete(..)));
    }

    #[test]
    fn tcp_round_trips(transaction: u16, unit: u8, request in request()) {
        let frame = tcp::Frame {
            transaction,
            unit,
            pdu: request.encode(),
        };
        let bytes = frame.encode();
        prop_assert_eq!(
            tcp::Frame::parse(&bytes[..bytes.len() - 1]),
            Parsed::Partial
        );
        prop_assert_eq!(
            tcp::Frame::parse(&bytes),
            Parsed::Complete(frame, bytes.len())
        );
    }

    #[test]
    fn objectnet_round_trips(address: u8, write: bool, object: u8, property: u16, data: u32) {
        let request = objectnet::Request {
            write,
            object,
            property,
            data,
        };
        prop_assert_eq!(
            objectnet::Request::parse(&request.frame(address)),
            Parsed::Complete((address, request), 11)
        );
    }

    #[test]
    fn dcon_round_trips(address: u8, command in "[$^~%][A-Z0-9+.-]{0,20}", checksum: bool) {
        let sent = dcon::frame(address, &command, checksum);
        prop_assert_eq!(
            dcon::parse_command(&sent, checksum),
            Parsed::Complete((address, command), sent.len())
        );
    }

    #[test]
    fn byte_orders_round_trip(value: u32) {
        for order in ByteOrder::ALL {
            prop_assert_eq!(order.join(order.split(value)), value);
        }
    }

    /// The bytes are mostly ones that open a frame, so that the parsers get past their first check.
    #[test]
    fn no_frame_is_longer_than_its_input(
        bytes in vec(prop_oneof![any::<u8>(), 0..4u8, prop::sample::select(b"!$~*01\r\x10".to_vec())], 0..300),
        request in request(),
    ) {
        let queries = [
            Query::Modbus {
                address: 1,
                request,
            },
            Query::ObjectNet {
                address: 1,
                request: objectnet::Request::read(0, 0),
            },
            Query::Dcon {
                address: 1,
                command: "$N".into(),
                checksum: true,
            },
        ];
        for start in 0..bytes.len() {
            let rest = &bytes[start..];
            for query in &queries {
                if let Parsed::Complete(_, length) | Parsed::Damaged(length) =
                    sniff(rest, Some(query))
                {
                    prop_assert!((1..=rest.len()).contains(&length));
                }
            }
            if let Parsed::Complete(_, length) = tcp::Frame::parse(rest) {
                prop_assert!(length <= rest.len());
            }
        }
    }
}
