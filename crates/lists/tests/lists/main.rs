//! Small lists of our own, with the habits of real ones.

mod cells;
mod drafts;
mod files;
mod questions;

use busbench_devices::{BuiltIns, Catalog, Description, table_name};
use busbench_lists::{Answers, Book, Draft, Entry, Import, Numbering, Outcome};
use busbench_protocol::modbus::Table;
use busbench_text::{Language, Phrasebook, Text};
use proptest::test_runner::{Config, RngSeed};
use std::sync::LazyLock;

fn import(bytes: impl AsRef<[u8]>) -> Import {
    let mut book = Book::of_file(bytes.as_ref()).unwrap();
    Import::new(book.sheets.swap_remove(book.likeliest()))
}

/// Counting from 0, in holding registers, where the list does not say.
fn usual(import: &Import) -> Answers {
    Answers {
        numbering: Some(Numbering::FromZero),
        table: Some(Table::Holding),
        ..import.evident_answers()
    }
}

fn brief(entry: &Entry) -> String {
    let bit = entry.bit.map(|bit| format!(".{bit}")).unwrap_or_default();
    let access = if entry.is_writable { " rw" } else { "" };
    let place = format!("{} {}{bit}", table_name(entry.table), entry.register);
    format!(
        "{}: {place} {} ×{}{}{access}",
        entry.name,
        entry.shape.name(),
        entry.scale,
        entry.unit
    )
}

/// What becomes of each row that is no title.
fn outcomes(import: &Import, answers: &Answers) -> Vec<String> {
    let words = |(line, outcome)| match outcome {
        Outcome::Title => None,
        Outcome::Taken(entry) => Some(brief(&entry)),
        Outcome::Skipped(cause) => Some(format!("line {line}: {}", english(&cause))),
        Outcome::Waiting(question) => Some(format!("line {line}: {question:?}?")),
    };
    import
        .listing()
        .outcomes(answers)
        .filter_map(words)
        .collect()
}

fn read(bytes: impl AsRef<[u8]>) -> Vec<String> {
    let import = import(bytes);
    outcomes(&import, &usual(&import))
}

fn load(draft: &Draft) -> Result<Description, String> {
    let catalog = Catalog::new(BuiltIns::default());
    let source = draft
        .checked(&catalog)
        .map_err(|(_, cause)| english(&cause))?;
    Ok(catalog.parse(&source).unwrap())
}

fn english(text: &Text) -> String {
    static WORDS: LazyLock<Phrasebook> = LazyLock::new(|| Phrasebook::new(Language::English));
    WORDS.render(text)
}

fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(485),
        failure_persistence: None,
        ..Config::default()
    }
}
