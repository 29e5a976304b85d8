//! Merges reads into the fewest requests that a module allows.

use crate::{Cell, Description, Param};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_protocol::Protocol;

/// One request, after a write to a selector if the value is reached through one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Read {
    pub cell: Cell,
    pub select: Option<(String, u8)>,
}

impl Read {
    pub fn covers(&self, param: &Param, protocol: Protocol) -> bool {
        param.select == self.select
            && param.is_readable_on(protocol)
            && param
                .place(protocol)
                .is_some_and(|place| self.cell.covers(&place.cell))
    }
}

impl Description {
    /// The requests that read `params`. Those that cannot be read on `protocol` are left out.
    pub fn plan(&self, protocol: Protocol, params: &[&Param]) -> Vec<Read> {
        self.plan_around(protocol, params, &[], self.max_registers)
    }

    /// [`Self::plan`] for a unit that lacks the `holes`, which no request reaches across, and
    /// reads at `most` so many registers at once.
    pub fn plan_around(
        &self,
        protocol: Protocol,
        params: &[&Param],
        holes: &[&Cell],
        most: u16,
    ) -> Vec<Read> {
        let mut wanted: Vec<Read> = params
            .iter()
            .filter(|param| param.is_readable_on(protocol))
            .filter_map(|param| {
                Some(Read {
                    cell: param.place(protocol)?.cell.clone(),
                    select: param.select.clone(),
                })
            })
            .collect();
        wanted.sort_by_key(|read| match read.cell {
            Cell::Registers { table, start, .. } => (table as u8, start),
            _ => (0, 0),
        });
        let mut reads: Vec<Read> = Vec::new();
        for read in wanted {
            if reads
                .iter()
                .rev()
                .any(|done| done.select == read.select && done.cell.covers(&read.cell))
            {
                continue;
            }
            if let Some(last) = reads.last_mut()
                && last.select.is_none()
                && read.select.is_none()
                && let Some(cell) = self.merged(&last.cell, &read.cell, most)
                && !holes.iter().any(|hole| cell.covers(hole))
            {
                last.cell = cell;
            } else {
                reads.push(read);
            }
        }
        reads
    }

    /// Within a listed block a request may cross holes. With no blocks listed, it may only go on
    /// into the very next register.
    fn merged(&self, first: &Cell, second: &Cell, most: u16) -> Option<Cell> {
        let (
            &Cell::Registers {
                table,
                start,
                count,
            },
            &Cell::Registers {
                table: other,
                start: next,
                count: more,
            },
        ) = (first, second)
        else {
            return None;
        };
        let last = next + (more - 1);
        let allowed = if self.blocks.is_empty() {
            u32::from(next) <= u32::from(start) + u32::from(count)
        } else {
            self.is_in_block(table, start, last)
        };
        (table == other && allowed && last - start < most).then(|| Cell::Registers {
            table,
            start,
            count: count.max(last - start + 1),
        })
    }
}
