//! The user's language.

use crate::page::browser::{fetch_text, preferences, set_root_attribute};
use busbench_master::Result;
use busbench_text::{Language, Phrasebook, Text, text};
use leptos::prelude::*;

/// `tr!(words, "area.key", name = value, …)` is that message in the user's language.
macro_rules! tr {
    ($words:expr, $($message:tt)*) => {
        $words.say(&busbench_text::text!($($message)*))
    };
}
pub(crate) use tr;

/// The build joins a language's TOML files into one, with this between them.
const FILE_SEPARATOR: &str = "\n---\n";

/// Words are looked up once, as a view is built. A new language builds the workspace again.
#[derive(Clone, Copy)]
pub struct Words {
    language: RwSignal<Language>,
    book: StoredValue<Phrasebook>,
    english: StoredValue<Phrasebook>,
    folder: StoredValue<String>,
}

pub fn use_words() -> Words {
    expect_context()
}

/// Fetches a language's file from the `folder` of this version.
pub async fn load_phrasebook(folder: &str, language: Language) -> Option<Phrasebook> {
    let source = fetch_text(&format!("{folder}words/{}.txt", language.tag())).await?;
    let book = Phrasebook::parse(language, source.split(FILE_SEPARATOR)).ok()?;
    let has_phrases = book.phrases().next().is_some();
    has_phrases.then_some(book)
}

impl Words {
    /// Starts in English. Other languages are fetched from `folder`.
    pub fn new(folder: String, english: Phrasebook) -> Self {
        Self {
            language: RwSignal::new(Language::English),
            book: StoredValue::new(english.clone()),
            english: StoredValue::new(english),
            folder: StoredValue::new(folder),
        }
    }

    pub fn language(self) -> Language {
        self.language.get()
    }

    pub fn english(self) -> Phrasebook {
        self.english.get_value()
    }

    pub fn say(self, text: &Text) -> String {
        self.book.with_value(|book| book.render(text))
    }

    pub fn say_all<'a>(self, texts: impl IntoIterator<Item = &'a Text>) -> Vec<String> {
        texts.into_iter().map(|text| self.say(text)).collect()
    }

    /// For scripts: programs match on messages, so theirs do not follow the page's language.
    pub fn in_english(self, text: &Text) -> String {
        self.english.with_value(|book| book.render(text))
    }

    pub fn phrasebook(self) -> Phrasebook {
        self.book.get_value()
    }

    /// Loads `language`, and remembers the choice. On failure the page keeps its language.
    pub async fn switch_to(self, language: Language) -> Result<()> {
        let book = load_phrasebook(&self.folder.get_value(), language).await;
        self.adopt(language, book)?;
        preferences::set_language(language);
        Ok(())
    }

    /// Takes what [`load_phrasebook`] gave for `language`.
    pub fn adopt(self, language: Language, book: Option<Phrasebook>) -> Result<()> {
        let book = book.ok_or_else(|| text!("page.no-language", language = language.own_name()))?;
        self.book.set_value(book);
        set_root_attribute("lang", language.tag());
        self.language.set(language);
        Ok(())
    }
}
