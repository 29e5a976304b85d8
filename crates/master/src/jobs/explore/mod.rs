//! Finding which registers a device has, and watching them. It only reads.

mod search;

use crate::bus::{Ask, Patience, Priority};
use crate::error::{Code, Result};
use crate::module::{Module, ModuleId, Roster};
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::{Cell, Raw};
use busbench_protocol::Protocol;
use busbench_protocol::modbus::Table;
use busbench_text::text;
use core::cell::RefCell;
use core::ops::RangeInclusive;
use search::Search;
use serde::{Deserialize, Serialize};

/// Some registers in a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Block {
    pub table: Table,
    pub start: u16,
    pub count: u16,
}

/// One register, or one bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Word {
    pub table: Table,
    pub register: u16,
    /// `None` if its last read failed.
    pub value: Option<u16>,
    /// Another master has written it.
    pub is_written: bool,
}

/// How far the exploring of a device has come.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Exploration {
    pub is_running: bool,
    /// Of the registers that it was asked to try.
    pub percent: u8,
    /// The first and the last register of each run that exists.
    pub runs: Vec<(Table, u16, u16)>,
    /// Some registers can be read only two at a time.
    pub needs_pairs: bool,
}

#[derive(Default)]
struct Findings {
    /// Requests that the device has taken, and what it last gave.
    blocks: BTreeMap<Block, Option<Vec<u16>>>,
    is_running: bool,
    must_stop: bool,
    tried: u32,
    to_try: u32,
    needs_pairs: bool,
}

pub(crate) struct Explorer {
    roster: Rc<Roster>,
    findings: RefCell<BTreeMap<ModuleId, Rc<RefCell<Findings>>>>,
}

impl Block {
    fn cell(self) -> Cell {
        let Self {
            table,
            start,
            count,
        } = self;
        Cell::Registers {
            table,
            start,
            count,
        }
    }

    fn last(self) -> u16 {
        self.start + (self.count - 1)
    }
}

impl Explorer {
    pub fn new(roster: Rc<Roster>) -> Self {
        Self {
            roster,
            findings: RefCell::default(),
        }
    }

    /// What an earlier call found outside these `tables` and `registers` is kept.
    pub async fn explore(
        &self,
        id: ModuleId,
        tables: &[Table],
        registers: RangeInclusive<u16>,
    ) -> Result<Exploration> {
        let module = self.modbus_module(id)?;
        if tables.is_empty() || registers.is_empty() {
            return Err(text!("explore.nothing").into());
        }
        let findings = self.findings_of(id);
        {
            let mut findings = findings.borrow_mut();
            if findings.is_running {
                return Err(text!("explore.running").into());
            }
            findings.blocks.retain(|block, _| {
                !tables.contains(&block.table)
                    || block.last() < *registers.start()
                    || block.start > *registers.end()
            });
            (findings.is_running, findings.must_stop) = (true, false);
            (findings.tried, findings.to_try) = (0, (tables.len() * registers.len()) as u32);
        }
        // A maker's module may have a watchdog, whose feeding depends on the poll.
        let _examined = module.description.is_none().then(|| module.examined.hold());
        let mut result = Ok(());
        for &table in tables {
            if result.is_ok() {
                result = Search::new(&self.roster, &module, &findings, table, registers.clone())
                    .run()
                    .await;
            }
        }
        findings.borrow_mut().is_running = false;
        result.map(|()| self.view(id))
    }

    pub fn stop(&self, id: ModuleId) {
        self.findings_of(id).borrow_mut().must_stop = true;
    }

    pub fn view(&self, id: ModuleId) -> Exploration {
        let findings = self.findings_of(id);
        let findings = findings.borrow();
        let mut runs: Vec<(Table, u16, u16)> = Vec::new();
        for block in findings.blocks.keys() {
            match runs.last_mut() {
                Some((table, _, last))
                    if *table == block.table && block.start <= last.saturating_add(1) =>
                {
                    *last = block.last().max(*last);
                }
                _ => runs.push((block.table, block.start, block.last())),
            }
        }
        Exploration {
            is_running: findings.is_running,
            percent: (100 * findings.tried)
                .checked_div(findings.to_try)
                .unwrap_or(0)
                .min(100) as u8,
            runs,
            needs_pairs: findings.needs_pairs,
        }
    }

    /// Every register that was found, in order. Those between the two of `fresh` are read again first.
    pub async fn words(&self, id: ModuleId, fresh: Option<[(Table, u16); 2]>) -> Result<Vec<Word>> {
        let (module, findings) = (self.modbus_module(id)?, self.findings_of(id));
        if let Some([first, last]) = fresh.filter(|_| !findings.borrow().is_running) {
            let mut blocks: Vec<Block> = findings.borrow().blocks.keys().copied().collect();
            blocks.retain(|block| {
                (block.table, block.last()) >= first && (block.table, block.start) <= last
            });
            for block in blocks {
                let words = peek(&self.roster, &module, block).await.ok().flatten();
                if let Some(own) = findings.borrow_mut().blocks.get_mut(&block) {
                    *own = words;
                }
            }
        }
        let mut words = BTreeMap::new();
        for (block, values) in &findings.borrow().blocks {
            for (index, register) in (block.start..=block.last()).enumerate() {
                let value = values
                    .as_ref()
                    .and_then(|values| values.get(index).copied());
                words.insert(
                    (block.table, register),
                    Word {
                        table: block.table,
                        register,
                        value,
                        is_written: false,
                    },
                );
            }
        }
        Ok(words.into_values().collect())
    }

    /// What each of `blocks` holds, or `None` where the device does not give it.
    pub async fn peek(&self, id: ModuleId, blocks: &[Block]) -> Result<Vec<Option<Vec<u16>>>> {
        let module = self.modbus_module(id)?;
        let mut contents = Vec::new();
        for &block in blocks {
            contents.push(peek(&self.roster, &module, block).await?);
        }
        Ok(contents)
    }

    fn modbus_module(&self, id: ModuleId) -> Result<Rc<Module>> {
        let module = self.roster.get(id)?;
        if module.protocol() == Protocol::Modbus {
            Ok(module)
        } else {
            Err(text!("explore.modbus-only").into())
        }
    }

    fn findings_of(&self, id: ModuleId) -> Rc<RefCell<Findings>> {
        self.findings.borrow_mut().entry(id).or_default().clone()
    }
}

/// `None` if the device refuses or ignores the request.
async fn peek(roster: &Roster, module: &Module, block: Block) -> Result<Option<Vec<u16>>> {
    let (station, cell) = (module.station.get(), block.cell());
    let is_possible = (1..=block.table.read_limit()).contains(&block.count)
        && block.start.checked_add(block.count - 1).is_some();
    let Some(query) = cell.read_query(station).filter(|_| is_possible) else {
        return Ok(None);
    };
    let ask = Ask {
        guard: &|| module.check_still_at(station),
        ..Ask::probe(station, query, Priority::Poll, Patience::Tries(2))
    };
    match roster.connection.bus.exchange(ask).await {
        Ok(answer) => Ok(match cell.content(station.address, answer) {
            Some(Raw::Words(words)) => Some(words),
            _ => None,
        }),
        Err(error) if error.code == Code::Busy => Err(error),
        Err(error) if error.is_refusal() || error.is_unanswered() => Ok(None),
        Err(error) => Err(error),
    }
}
