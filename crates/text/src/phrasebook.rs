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
        locale_files!($tag: "engine", "files", "modules", "page", "procedures")
    };
    ($tag:literal: $($area:literal),*) => {
        &[$(include_str!(concat!("../../../locales/", $tag, "/", $area, ".toml"))),*]
    };
}

impl Language {
    pub const ALL: [Self; 3] = [Self::English, Self::Ukrainian, Self::Russian];

    pub fn tag(self) -> &'static str {
        ["en", "uk", "ru"][self as usize]
    }

    pub fn own_name(self) -> &'static str {
        ["English", "Українська", "Русский"][self as usize]
    }

    /// The language of a tag such as `uk-UA`.
    pub fn from_tag(tag: &str) -> Option<Self> {
        let primary = tag.split('-').next()?;
        Self::ALL
            .into_iter()
            .find(|language| language.tag().eq_ignore_ascii_case(primary))
    }

    fn files(self) -> &'static [&'static str] {
        match self {
            Self::English => locale_files!("en"),
            Self::Ukrainian => locale_files!("uk"),
            Self::Russian => locale_files!("ru"),
        }
    }
}

/// One language's messages.
pub struct Phrasebook(BTreeMap<String, String>);

impl Phrasebook {
    pub fn new(language: Language) -> Self {
        let mut phrases = BTreeMap::new();
        for file in language.files() {
            let document = Node::parse(file).expect("a test parses every locale file");
            for (key, node) in document.leaves() {
                phrases.insert(key, node.text().unwrap_or_default().into());
            }
        }
        Self(phrases)
    }

    pub fn phrases(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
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
                    .0
                    .get(key.as_ref())
                    .map_or(key.as_ref(), String::as_str);
                let mut out = String::new();
                // One pass, so that braces in an argument stay text.
                while let Some((before, after)) = rest.split_once('{')
                    && let Some((name, after)) = after.split_once('}')
                {
                    out += before;
                    if let Some((_, value)) = arguments.iter().find(|(own, _)| own == name) {
                        out += &self.render(value);
                    }
                    rest = after;
                }
                out + rest
            }
        }
    }
}
