//! Reading the user's files, with errors that name them.

use crate::Result;
use busbench_devices::Catalog;
use busbench_makers::Makers;
use busbench_text::{Language, Phrasebook, Text, file};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

pub fn english(text: &Text) -> String {
    static WORDS: LazyLock<Phrasebook> = LazyLock::new(|| Phrasebook::new(Language::English));
    // A file's own text is quoted in messages, and must not be able to drive the terminal.
    WORDS
        .render(text)
        .replace(|letter: char| letter.is_control(), " ")
}

/// Gives the bytes of the file at `path` to `parse`.
pub fn read<T>(
    path: &Path,
    parse: impl FnOnce(&[u8]) -> std::result::Result<T, Text>,
) -> Result<T> {
    let mut bytes = Vec::new();
    // One byte past the limit is enough for it to be refused.
    let read = std::fs::File::open(path).and_then(|file| {
        file.take(file::SIZE_LIMIT as u64 + 1)
            .read_to_end(&mut bytes)
    });
    let parsed = read
        .map_err(|error| error.to_string())
        .and_then(|_| parse(&bytes).map_err(|cause| english(&cause)));
    parsed.map_err(|cause| format!("{}: {cause}", path.display()))
}

#[derive(clap::Args)]
pub struct Descriptions {
    /// A description of your own that the site file needs; may be repeated
    #[arg(long = "description", value_name = "FILE")]
    paths: Vec<PathBuf>,
}

impl Descriptions {
    pub fn catalog(&self) -> Result<Catalog> {
        let mut catalog = Makers::built_in().catalog();
        for path in &self.paths {
            read(path, |bytes| catalog.add(catalog.parse_file(bytes)?))?;
        }
        Ok(catalog)
    }
}
