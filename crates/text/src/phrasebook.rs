use crate::Text;
use crate::document::Node;
use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Language {
    English,
    Ukrainian,
    Russian,
}

macro_rules! locale_files {
    ($tag:literal) => {
        locale_files!($tag: "bus", "engine", "files", "modules", "page", "procedures", "storage")
    };
    ($tag:literal: $($area:literal),*) => {
        &[$(include_str!(concat!("../../../locales/", $tag, "/", $area, ".toml"))),*]
    };
}

impl Language {
    pub const ALL: [Self; 3] = [Self::English, Self::Ukrainian, Self::Russian];

    pub fn tag(self) -> &'static str {
        match self {
            Self::English => "en",
            Self::Ukrainian => "uk",
            Self::Russian => "ru",
        }
    }

    pub fn own_name(self) -> &'static str {
        match self {
            Self::English => "English",
            Self::Ukrainian => "Українська",
            Self::Russian => "Русский",
        }
    }

    /// The language of a tag such as `uk-UA`.
    pub fn from_tag(tag: &str) -> Option<Self> {
        let primary = tag.split('-').next()?;
        Self::ALL
            .into_iter()
            .find(|language| language.tag().eq_ignore_ascii_case(primary))
    }

    /// How many forms a word has after a number.
    pub fn plural_forms(self) -> usize {
        match self {
            Self::English => 2,
            Self::Ukrainian | Self::Russian => 3,
        }
    }

    /// Which of them follows `count`: 1 module and 2 modules; 1 модуль, 2 модулі and 5 модулів.
    fn plural_form(self, count: u64) -> usize {
        match (self, count % 10, count % 100) {
            (Self::English, ..) => usize::from(count != 1),
            (_, _, 11..=14) => 2,
            (_, 1, _) => 0,
            (_, 2..=4, _) => 1,
            _ => 2,
        }
    }

    fn files(self) -> &'static [&'static str] {
        match self {
            Self::English => locale_files!("en"),
            Self::Ukrainian => locale_files!("uk"),
            Self::Russian => locale_files!("ru"),
        }
    }
}

/// One language's messages. In them, `{name}` stands for an argument, and
/// `{name|# module|# modules}` for the plural form that suits it, with the number in place of `#`.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Phrasebook {
    language: Language,
    phrases: BTreeMap<String, String>,
}

impl Phrasebook {
    /// From the files of `locales/`, which a program that calls this carries in every language.
    pub fn new(language: Language) -> Self {
        Self::parse(language, language.files().iter().copied())
            .expect("a test parses every locale file")
    }

    /// From the text of one language's TOML files.
    pub fn parse<'a>(
        language: Language,
        files: impl IntoIterator<Item = &'a str>,
    ) -> Result<Self, Text> {
        let mut phrases = BTreeMap::new();
        for file in files {
            for (key, node) in Node::parse(file)?.leaves() {
                phrases.insert(key, node.text().unwrap_or_default().into());
            }
        }
        Ok(Self { language, phrases })
    }

    pub fn phrases(&self) -> impl Iterator<Item = (&str, &str)> {
        self.phrases
            .iter()
            .map(|(key, phrase)| (key.as_str(), phrase.as_str()))
    }

    /// A key that the book lacks is shown as it is.
    pub fn render(&self, text: &Text) -> String {
        match text {
            Text::Plain(plain) => plain.clone(),
            Text::List(items) => items
                .iter()
                .map(|item| self.render(item))
                .collect::<Vec<_>>()
                .join(", "),
            Text::Message(key, arguments) => {
                let mut rest = self
                    .phrases
                    .get(key.as_ref())
                    .map_or(key.as_ref(), String::as_str);
                let mut out = String::new();
                // One pass, so that braces in an argument stay text.
                while let Some((before, after)) = rest.split_once('{')
                    && let Some((placeholder, after)) = after.split_once('}')
                {
                    out += before;
                    let (name, forms) = placeholder.split_once('|').unwrap_or((placeholder, ""));
                    if let Some((_, value)) = arguments.iter().find(|(own, _)| own == name) {
                        out += &self.inflect(self.render(value), forms);
                    }
                    rest = after;
                }
                out + rest
            }
        }
    }

    fn inflect(&self, value: String, forms: &str) -> String {
        if forms.is_empty() {
            return value;
        }
        let form = self.language.plural_form(value.parse().unwrap_or(0));
        forms
            .split('|')
            .nth(form)
            .unwrap_or("#")
            .replace('#', &value)
    }
}
