//! The walk through one table. A request fails as a whole, so each absent register must be asked
//! for by itself; those that exist are then taken in growing blocks.

use super::{Block, Findings, peek};
use crate::bus::{Ask, Patience, Priority};
use crate::error::{Code, ILLEGAL_FUNCTION, Result, is_busy};
use crate::module::{Module, Roster, ping};
use busbench_protocol::Answer;
use busbench_protocol::modbus::Table;
use core::cell::RefCell;
use core::ops::RangeInclusive;
use core::time::Duration;

const LARGEST_BLOCK: u32 = 32;
/// After so many silences in a row, the device is asked whether it is still there.
const SILENCES_TO_CHECK: u32 = 200;
const BUSY_SPELLS_BORNE: u8 = 5;
/// Besides the device's usual latency.
const MARGIN: Duration = Duration::from_millis(4);

pub(super) struct Search<'a> {
    roster: &'a Roster,
    module: &'a Module,
    findings: &'a RefCell<Findings>,
    table: Table,
    /// Wide, so that one past the last register fits.
    next: u32,
    first: u32,
    last: u32,
    series: u64,
    silences: u32,
    /// It has given two neighbouring registers one by one, and so seems to need no pairs.
    reads_singly: bool,
    needs_pairs: bool,
}

#[derive(PartialEq)]
enum Sign {
    Something,
    Nothing,
    NoSuchTable,
}

impl<'a> Search<'a> {
    pub fn new(
        roster: &'a Roster,
        module: &'a Module,
        findings: &'a RefCell<Findings>,
        table: Table,
        registers: RangeInclusive<u16>,
    ) -> Self {
        let (first, last) = (u32::from(*registers.start()), u32::from(*registers.end()));
        Self {
            roster,
            module,
            findings,
            table,
            next: first,
            first,
            last,
            series: roster.connection.bus.new_exchange(),
            silences: 0,
            reads_singly: table.holds_bits(),
            needs_pairs: false,
        }
    }

    pub async fn run(mut self) -> Result<()> {
        while self.next <= self.last && !self.findings.borrow().must_stop {
            let from = self.next;
            self.step().await?;
            self.findings.borrow_mut().tried += self.next.min(self.last + 1) - from;
        }
        Ok(())
    }

    /// Passes one absent register, or a whole run.
    async fn step(&mut self) -> Result<()> {
        let widths: &[u32] = if self.reads_singly && !self.needs_pairs {
            &[1]
        } else {
            &[1, 2]
        };
        for &width in widths {
            match self.sound(width).await? {
                Sign::NoSuchTable => {
                    self.next = self.last + 1;
                    return Ok(());
                }
                Sign::Something if self.take_run(width).await? => return Ok(()),
                _ => {}
            }
        }
        self.next += 1;
        Ok(())
    }

    /// Asks once, and waits no longer than the device usually takes.
    async fn sound(&mut self, width: u32) -> Result<Sign> {
        let (bus, station) = (&self.roster.connection.bus, self.module.station.get());
        let Some(query) = self
            .block(self.next, width)
            .and_then(|block| block.cell().read_query(station))
        else {
            return Ok(Sign::Nothing);
        };
        let latency = bus.health.borrow().latency(station);
        let patience = latency.map_or(Patience::Tries(1), |latency| {
            Patience::Once(latency + MARGIN)
        });
        let ask = Ask {
            series: Some(self.series),
            guard: &|| self.module.check_still_at(station),
            ..Ask::probe(station, query, Priority::Poll, patience)
        };
        let answer = bus.exchange_raw(ask).await;
        self.silences = if answer.is_ok() { 0 } else { self.silences + 1 };
        if self.silences == SILENCES_TO_CHECK {
            self.silences = 0;
            ping(self.module, Priority::Poll).await?;
        }
        match answer {
            Ok(Answer::Refused(ILLEGAL_FUNCTION)) => Ok(Sign::NoSuchTable),
            Ok(Answer::Refused(code)) if !is_busy(code) => Ok(Sign::Nothing),
            Err(error) if error.code == Code::Timeout => Ok(Sign::Nothing),
            Err(error) if error.code != Code::Garbled || error.is_odd_answer() => Err(error),
            _ => Ok(Sign::Something),
        }
    }

    /// Takes the run that starts here, or just before: a sounding may have been lost, or answered
    /// late. False if there is none.
    async fn take_run(&mut self, width: u32) -> Result<bool> {
        let start = self.next;
        let is_here = self.take(start, width).await?;
        let mut before = start;
        while before >= self.first + width
            && !self.is_found(before - 1)
            && self.take(before - width, width).await?
        {
            before -= width;
        }
        if !is_here {
            return Ok(false);
        }
        self.next += width;
        if width == 2 {
            self.note_pairs();
        } else if !self.reads_singly && self.take(self.next, 1).await? {
            self.reads_singly = true;
            self.next += 1;
        }

        self.take_rest_of_run().await?;
        Ok(true)
    }

    /// The blocks double until one fails, and then halve. All but the last try are of even length,
    /// for devices that read in pairs.
    async fn take_rest_of_run(&mut self) -> Result<()> {
        let (mut count, mut is_growing) = (2, true);
        while self.next <= self.last && count > 0 && !self.findings.borrow().must_stop {
            let left = self.last + 1 - self.next;
            let fits = count <= left || count == 2 && self.needs_pairs;
            if fits && self.take(self.next, count).await? {
                self.next += count;
                if is_growing {
                    count = LARGEST_BLOCK.min(2 * count);
                }
            } else {
                (count, is_growing) = (count / 2, false);
            }
        }
        Ok(())
    }

    fn note_pairs(&mut self) {
        self.needs_pairs = true;
        self.findings.borrow_mut().needs_pairs = true;
    }

    /// Reads with the usual care, and keeps what is given.
    async fn take(&self, start: u32, count: u32) -> Result<bool> {
        let Some(block) = self.block(start, count).filter(|_| start <= self.last) else {
            return Ok(false);
        };
        let mut words = peek(self.roster, self.module, block).await;
        for _ in 0..BUSY_SPELLS_BORNE {
            if words.as_ref().is_err_and(|error| error.code == Code::Busy) {
                words = peek(self.roster, self.module, block).await;
            }
        }
        let Some(words) = words? else {
            return Ok(false);
        };
        self.findings.borrow_mut().blocks.insert(block, Some(words));
        Ok(true)
    }

    fn is_found(&self, register: u32) -> bool {
        let findings = self.findings.borrow();
        let mut blocks = findings
            .blocks
            .keys()
            .filter(|block| block.table == self.table);
        blocks.any(|block| (block.start.into()..=block.last().into()).contains(&register))
    }

    /// `None` past the end of the table.
    fn block(&self, start: u32, count: u32) -> Option<Block> {
        u16::try_from(start + count - 1).ok()?;
        Some(Block {
            table: self.table,
            start: start as u16,
            count: count as u16,
        })
    }
}
