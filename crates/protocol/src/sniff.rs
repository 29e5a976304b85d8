use crate::modbus::rtu;
use crate::{Answer, Parsed, Protocol, Query, dcon, objectnet};

/// A frame of somebody else's conversation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sniffed {
    /// A master's request.
    Query(Query),
    /// The answer to the query before it.
    Answer(Answer),
    /// An answer from this address, whose query was not heard.
    Orphan(Protocol, u8),
}

/// Recognises a frame of any protocol at the front of `bytes`.
///
/// Requests and answers can look alike, so `unanswered` is the last query heard, until answered.
pub fn sniff(bytes: &[u8], unanswered: Option<&Query>) -> Parsed<Sniffed> {
    let answer = unanswered
        .map_or(Parsed::Other, |query| {
            query.parse_answer(bytes, query.address())
        })
        .filter_map(|answer| Some(Sniffed::Answer(answer)));
    // A frame whose CRC ends in 00 also checks one byte short, so wait for the expected answer.
    if answer == Parsed::Partial {
        return answer;
    }
    let query = |query| Some(Sniffed::Query(query));
    let command = |checksum| {
        dcon::parse_command(bytes, checksum).filter_map(|(address, command)| {
            query(Query::Dcon {
                address,
                command,
                checksum,
            })
        })
    };
    answer
        .or_else(|| {
            objectnet::Request::parse(bytes)
                .filter_map(|(address, request)| query(Query::ObjectNet { address, request }))
        })
        .or_else(|| {
            rtu::parse_request(bytes)
                .filter_map(|(address, request)| query(Query::Modbus { address, request }))
        })
        .or_else(|| command(true))
        .or_else(|| command(false))
        .or_else(|| {
            rtu::parse_orphan(bytes)
                .filter_map(|from| Some(Sniffed::Orphan(Protocol::Modbus, from)))
        })
        .or_else(|| {
            dcon::parse_any_answer(bytes, false)
                .filter_map(|(from, _)| Some(Sniffed::Orphan(Protocol::Dcon, from)))
        })
}
