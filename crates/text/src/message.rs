use alloc::borrow::Cow;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

/// Words for a person, not yet in a language. A [`crate::Phrasebook`] renders them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Text {
    /// The same in every language: a number, a name, what a user typed.
    Plain(String),
    /// A key into `locales/`, and what fills its `{placeholders}`.
    Message(Cow<'static, str>, Vec<(Cow<'static, str>, Text)>),
    /// Rendered with commas between.
    List(Vec<Text>),
}

/// `text!("area.key", name = value, …)` builds a [`Text::Message`].
#[macro_export]
macro_rules! text {
    ($key:literal $(, $name:ident = $value:expr)* $(,)?) => {
        $crate::Text::key($key)$(.with(stringify!($name), $crate::Text::from($value)))*
    };
}

impl Text {
    /// For a key that is put together at run time. Prefer [`text!`], whose keys a test checks.
    pub fn computed(key: String) -> Self {
        Self::Message(key.into(), Vec::new())
    }

    pub fn plain(value: impl ToString) -> Self {
        Self::Plain(value.to_string())
    }

    pub fn key(key: &'static str) -> Self {
        Self::Message(key.into(), Vec::new())
    }

    pub fn with(mut self, name: &'static str, value: Self) -> Self {
        if let Self::Message(_, arguments) = &mut self {
            arguments.push((name.into(), value));
        }
        self
    }

    /// Whether this is the message with `key`, or holds it.
    pub fn mentions(&self, key: &str) -> bool {
        match self {
            Self::Plain(_) => false,
            Self::Message(own, arguments) => {
                own == key || arguments.iter().any(|(_, text)| text.mentions(key))
            }
            Self::List(items) => items.iter().any(|item| item.mentions(key)),
        }
    }
}

impl Default for Text {
    fn default() -> Self {
        Self::Plain(String::new())
    }
}

impl<T: Into<Text>> FromIterator<T> for Text {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl From<&Text> for Text {
    fn from(text: &Text) -> Self {
        text.clone()
    }
}

impl From<f64> for Text {
    fn from(number: f64) -> Self {
        Self::Plain(crate::number::shortest(number))
    }
}

macro_rules! plain_from {
    ($($source:ty),*) => {$(
        impl From<$source> for Text {
            fn from(value: $source) -> Self {
                Self::plain(value)
            }
        }
    )*};
}

plain_from!(&str, &String, String, u8, u16, u32, u64, usize, i64);
