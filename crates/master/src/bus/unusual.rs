//! Requests that the ledger does not know, and writes to devices that take one kind only.

use super::exchange::judge;
use super::oddity::whole_frame;
use super::waiting::SLICE;
use super::{Ask, Bus, Gathered, Guard, Priority, Symptom, Turn};
use crate::error::{ILLEGAL_FUNCTION, Result};
use alloc::vec::Vec;
use busbench_protocol::modbus::{Request, rtu};
use busbench_protocol::{Answer, Query, Station};
use core::time::Duration;

/// Besides twice the device's usual latency.
const WAIT_FOR_NAME: Duration = Duration::from_millis(120);
const LONGEST_FRAME: usize = 256;
const EXCEPTION: u8 = 0x80;

impl Bus {
    /// Sends bytes that are no known request, and gives whatever comes back.
    pub async fn exchange_bytes(
        &self,
        station: Station,
        frame: &[u8],
        permit: Guard<'_>,
    ) -> Result<Vec<u8>> {
        let turn = self
            .clear_turn_for_unknown(station, Priority::Command)
            .await?;
        let gathered = self
            .send_unknown(&turn, station, frame, permit, self.longest_wait())
            .await?;
        if self.medium().is_network() && !gathered.heard_anything {
            self.abort(&turn).await;
        }
        let echo = if self.echoes() { frame } else { &[] };
        Ok(gathered
            .stray
            .strip_prefix(echo)
            .unwrap_or(&gathered.stray)
            .to_vec())
    }

    /// Sends a `pdu` that only reads. Gives the data after its function code, if it is answered.
    pub async fn read_unusual(
        &self,
        station: Station,
        pdu: &[u8],
        priority: Priority,
    ) -> Result<Option<Vec<u8>>> {
        let turn = self.clear_turn_for_unknown(station, priority).await?;
        let (began, frame) = (self.clock.now(), rtu::frame(station.address, pdu));
        let latency = self.health.borrow().latency(station).unwrap_or_default();
        let wait = self.tcp_wait().unwrap_or(WAIT_FOR_NAME + 2 * latency);
        let gathered = self
            .send_unknown(&turn, station, &frame, &|| Ok(()), wait)
            .await?;
        // The ledger owed no such answer, and yet it is no sign of trouble.
        for symptom in [Symptom::Garbage, Symptom::Unasked] {
            self.health.borrow_mut().retract(symptom, began);
        }
        Ok(match answer_in(&gathered.stray, &frame) {
            Some([function, data @ ..]) if *function == pdu[0] => Some(data.to_vec()),
            _ => None,
        })
    }

    async fn send_unknown(
        &self,
        turn: &Turn<'_>,
        station: Station,
        frame: &[u8],
        guard: Guard<'_>,
        wait: Duration,
    ) -> Result<Gathered> {
        let cost = self.cost_of(station, frame.len() + LONGEST_FRAME, Some(wait));
        self.feed_ahead(turn, station, Priority::Command, cost)
            .await?;
        let exchange = self.new_exchange();
        let sent = self
            .send_bytes(
                turn,
                station,
                frame,
                guard,
                exchange,
                &mut Gathered::default(),
            )
            .await?;
        self.traffic
            .borrow_mut()
            .sent(self.clock.now(), station, None, frame.to_vec());
        let (mut gathered, deadline) = (Gathered::default(), sent + wait);
        let last_chance = deadline + station.line.time_of(LONGEST_FRAME);
        loop {
            let now = self.clock.now();
            let is_over = now >= deadline && (!self.is_mid_burst() || now >= last_chance);
            if is_over
                || answer_in(&gathered.stray, frame).is_some()
                || !self.is_mid_frame() && self.must_give_way(sent, Duration::ZERO)
            {
                break;
            }
            self.gather(turn, exchange, now + SLICE, &mut gathered)
                .await?;
        }
        self.flush(exchange, &mut gathered);
        Ok(gathered)
    }

    /// [`Self::exchange`], for a device that may take functions 15 and 16 only. If function 5 or 6
    /// is refused, nothing was done, so the same goes as a block of one, and that is kept to.
    pub async fn exchange_either_way(&self, ask: Ask<'_>) -> Result<Answer> {
        let (station, is_write) = (ask.station, ask.is_write);
        let as_blocks = Ask {
            query: as_block(&ask.query),
            selector: ask.selector.as_ref().map(as_block),
            ..ask.clone()
        };
        if as_blocks.queries().eq(ask.queries()) {
            return self.exchange(ask).await;
        }
        let took_only_blocks = self.habits.borrow_mut().entry(station).takes_only_blocks;
        let (first, second) = if took_only_blocks {
            (as_blocks, ask)
        } else {
            (ask, as_blocks)
        };
        let mut answer = self.exchange_raw(first).await?;
        if answer == Answer::Refused(ILLEGAL_FUNCTION) {
            answer = self.exchange_raw(second).await?;
            if !matches!(answer, Answer::Refused(_)) {
                self.habits.borrow_mut().entry(station).takes_only_blocks = !took_only_blocks;
            }
        }
        judge(answer, is_write, self.place_of(station))
    }
}

/// The data unit with which the device answered `request`, after any echo of it.
fn answer_in<'a>(stray: &'a [u8], request: &[u8]) -> Option<&'a [u8]> {
    let echo_end = stray
        .windows(request.len())
        .position(|bytes| bytes == request);
    let (address, pdu) = whole_frame(&stray[echo_end.map_or(0, |start| start + request.len())..])?;
    ([address, pdu[0] & !EXCEPTION] == request[..2]).then_some(pdu)
}

/// A write of one register or coil as a block of one. Any other query stays as it is.
fn as_block(query: &Query) -> Query {
    match *query {
        Query::Modbus {
            address,
            request: ref request @ Request::WriteOne { coil, start, .. },
        } => Query::Modbus {
            address,
            request: Request::WriteMany {
                coils: coil,
                start,
                values: request.written().to_vec(),
            },
        },
        _ => query.clone(),
    }
}
