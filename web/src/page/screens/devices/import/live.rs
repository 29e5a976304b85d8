//! What the device holds in the registers that an answer would mean.

use crate::page::state::{repeat_while_shown, use_client, use_workshop};
use busbench_lists::Entry;
use busbench_master::Block;
use busbench_protocol::ByteOrder;
use leptos::prelude::*;
use std::collections::BTreeMap;
use std::time::Duration;

const REFRESH_EVERY: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
pub struct LiveValues {
    /// Shown since the last round of reads began.
    wanted: StoredValue<Vec<Block>>,
    contents: RwSignal<BTreeMap<Block, Option<Vec<u16>>>>,
    round: Trigger,
}

impl LiveValues {
    /// Reads for as long as the calling component lives.
    pub fn new() -> Self {
        let client = use_client();
        let device = use_workshop().device;
        let live = Self {
            wanted: StoredValue::default(),
            contents: RwSignal::default(),
            round: Trigger::new(),
        };
        Effect::watch(
            move || device.get(),
            move |_, _, _| live.contents.set(BTreeMap::new()),
            false,
        );
        repeat_while_shown(REFRESH_EVERY, async move || {
            let wanted = std::mem::take(&mut *live.wanted.write_value());
            live.round.notify();
            let Some(id) = device.get() else {
                return Ok(());
            };
            for block in wanted {
                let content = client
                    .peek(id, vec![block])
                    .await
                    .unwrap_or_default()
                    .pop()
                    .flatten();
                let is_current = device.get() == Some(id);
                if !is_current
                    || live
                        .contents
                        .try_update(|contents| contents.insert(block, content))
                        .is_none()
                {
                    break;
                }
            }
            Ok(())
        });
        live
    }

    /// `None` until it has been read, and then `None` inside if the device does not give it.
    pub fn of(self, entry: &Entry, order: ByteOrder) -> Option<Option<String>> {
        let block = Block {
            table: entry.table,
            start: entry.register,
            count: entry.shape.registers(),
        };
        self.round.track();
        if !self.wanted.read_value().contains(&block) {
            self.wanted.write_value().push(block);
        }
        let content = self.contents.read().get(&block)?.clone();
        Some(content.and_then(|words| entry.show(&words, order)))
    }
}
