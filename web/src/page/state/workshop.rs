//! Descriptions in the making. They are kept here, so that a look at another screen loses nothing.

use busbench_lists::{Answers, Book, Draft, Import, Reading};
use busbench_master::ModuleId;
use busbench_protocol::modbus::Table;
use leptos::prelude::*;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Default)]
pub struct Workshop {
    pub list: OpenList,
    /// While there is one, it is shown in place of the list.
    pub draft: RwSignal<Option<Draft>>,
    /// The model whose description the draft is a change of.
    pub edited: RwSignal<Option<String>>,
    /// The device that the description is for.
    pub device: RwSignal<Option<ModuleId>>,
    /// By the device's address, and the register.
    pub notes: RwSignal<BTreeMap<(u8, Table, u16), RegisterNote>>,
}

/// A register list that is being imported.
#[derive(Clone, Copy, Default)]
pub struct OpenList {
    pub book: RwSignal<Option<Book>>,
    pub model: RwSignal<String>,
    pub sheet: RwSignal<usize>,
    pub import: RwSignal<Import>,
    pub answers: RwSignal<Answers>,
}

/// What the user has said about a register in a grid, as it was typed.
#[derive(Clone, Default, PartialEq)]
pub struct RegisterNote {
    pub reading: Option<Reading>,
    pub name: String,
    pub scale: String,
    pub unit: String,
}

pub fn use_workshop() -> Workshop {
    expect_context()
}

impl Workshop {
    pub fn edit(self, draft: Draft, edited: Option<String>) {
        self.edited.set(edited);
        self.draft.set(Some(draft));
    }

    /// Goes back to the list that the draft came from, if there is one.
    pub fn drop_draft(self) {
        if self.list.book.with_untracked(Option::is_some) {
            self.draft.set(None);
        } else {
            self.close();
        }
    }

    pub fn close(self) {
        self.draft.set(None);
        self.list.book.set(None);
        self.device.set(None);
    }

    /// Whether closing the page would lose work.
    pub fn is_in_use(self) -> bool {
        self.draft.read().is_some() || self.list.book.read().is_some()
    }
}

impl OpenList {
    pub fn open(self, model: String, book: Book) {
        let likeliest = book.likeliest();
        self.model.set(model);
        self.book.set(Some(book));
        self.choose_sheet(likeliest);
    }

    /// Its columns are guessed afresh.
    pub fn choose_sheet(self, index: usize) {
        let Some(sheet) = self
            .book
            .read_untracked()
            .as_ref()
            .map(|book| book.sheets[index].clone())
        else {
            return;
        };
        let import = Import::new(sheet);
        self.answers.set(import.evident_answers());
        self.import.set(import);
        self.sheet.set(index);
    }
}
