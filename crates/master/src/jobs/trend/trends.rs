use super::archive::{Archive, Progress, Shelf, Update};
use super::recording::{Series, Trend};
use crate::bus::{Priority, Turns};
use crate::error::{Code, Result};
use crate::storage::Store;
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_text::{Text, text};
use core::cell::{Cell, Ref, RefCell};

/// The latest recording, which stays after a disconnect, and the earlier ones in storage.
pub struct Trends {
    archive: Archive,
    pub(super) latest: RefCell<Trend>,
    progress: Cell<Progress>,
    storing: Turns,
    /// An earlier one, while it is shown in place of the latest.
    opened: RefCell<Option<Trend>>,
}

impl Trends {
    pub(crate) fn new(store: Rc<dyn Store>) -> Self {
        Self {
            archive: Archive(store),
            latest: RefCell::default(),
            progress: Cell::default(),
            storing: Turns::default(),
            opened: RefCell::default(),
        }
    }

    /// Never hold this across an `await`.
    pub fn shown(&self) -> Ref<'_, Trend> {
        Ref::filter_map(self.opened.borrow(), Option::as_ref)
            .unwrap_or_else(|_| self.latest.borrow())
    }

    pub async fn shelf(&self) -> Result<Shelf> {
        self.archive
            .shelf()
            .await
            .map_err(|cause| Code::Storage.because(cause))
    }

    /// Makes that recording the one that is shown.
    pub async fn open(&self, id: u64) -> Result<()> {
        self.opened.take();
        if self.latest.borrow().id != id {
            self.opened.replace(Some(self.archive.read(id).await?));
        }
        Ok(())
    }

    pub async fn delete(&self, id: u64) -> Result<()> {
        let _turn = self.storing.take(Priority::Command).await;
        if self.latest.borrow().id == id {
            if self.latest.borrow().is_recording {
                return Err(text!("trend.is-running").into());
            }
            self.latest.take();
            self.progress.take();
        }
        self.opened.borrow_mut().take_if(|opened| opened.id == id);
        self.archive.delete(id).await?;
        let free_bytes = self.shelf().await?.free_bytes;
        let mut progress = self.progress.get();
        progress.free_bytes = free_bytes;
        self.progress.set(progress);
        Ok(())
    }

    /// Ends the latest recording, and starts another.
    pub(super) async fn begin(
        &self,
        unix_ms: u64,
        series: Vec<Series>,
        interval_ms: u64,
        simulated: bool,
    ) {
        self.store().await;
        let _turn = self.storing.take(Priority::Command).await;
        // If storage cannot be read, the first write says why.
        let free_bytes = self
            .archive
            .shelf()
            .await
            .map_or(u64::MAX, |shelf| shelf.free_bytes);
        // Another tab may begin in the same millisecond, or the computer's clock may have been set back.
        let mut id = unix_ms.max(self.latest.borrow().id + 1);
        while self.archive.claim(id).await == Ok(false) {
            id += 1;
        }
        let mut trend = Trend::new(id, series, interval_ms);
        trend.is_recording = true;
        self.latest.replace(trend);
        self.progress.set(Progress::new(simulated, free_bytes));
    }

    pub(super) fn show_latest(&self) {
        self.opened.take();
    }

    /// Writes the rows that are not in storage yet. Gives what the user must be told, once.
    pub(super) async fn store(&self) -> Option<Text> {
        let _turn = self.storing.take(Priority::Command).await;
        let mut before = self.progress.get();
        if before.rows == self.latest.borrow().rows {
            return None;
        }
        // If another tab has deleted it, it is written again from its first row.
        let id = self.latest.borrow().id;
        if before.rows > 0 && self.archive.has(id).await == Ok(false) {
            before = Progress::new(before.simulated, before.free_bytes);
        }
        let update = Update::new(&self.latest.borrow(), before);
        let written = match update {
            Ok(update) => self.archive.write(&update).await.map(|()| update.after),
            Err(cause) => Err(cause),
        };
        let known = core::mem::replace(
            &mut self.latest.borrow_mut().storage_problem,
            written.clone().err(),
        );
        match written {
            Ok(after) => {
                self.progress.set(after);
                let was_low = Shelf::is_low(before.free_bytes) && before.rows > 0;
                (Shelf::is_low(after.free_bytes) && !was_low).then(|| text!("trend.storage-low"))
            }
            Err(cause) => known
                .is_none()
                .then(|| text!("trend.not-stored", cause = cause)),
        }
    }
}
