use crate::Range;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use serde::{Deserialize, Serialize};

/// A parameter's value, in engineering units.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Value {
    /// Not read yet, not stated, or meaningless, like the reading of an input that is off.
    #[default]
    None,
    Number(f64),
    Flag(bool),
    /// Free text, or the name of a choice.
    Text(String),
}

impl Value {
    pub fn number(&self) -> Option<f64> {
        if let Self::Number(number) = self {
            Some(*number)
        } else {
            None
        }
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self {
            Some(text)
        } else {
            None
        }
    }

    /// Neither zero, false, `"off"` nor missing.
    pub fn is_on(&self) -> bool {
        match self {
            Self::None => false,
            Self::Number(number) => *number != 0.0,
            Self::Flag(flag) => *flag,
            Self::Text(text) => text != "off",
        }
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Flag(flag)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

/// `ch3.output` for channel 3 and `output`.
pub fn channel_key(channel: u8, name: &str) -> String {
    format!("ch{channel}.{name}")
}

/// Values by parameter key.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Values(BTreeMap<String, Value>);

impl Values {
    pub fn one(key: &str, value: impl Into<Value>) -> Self {
        Self([(key.into(), value.into())].into())
    }

    /// [`Value::None`] for a key that is not there; [`Self::contains`] tells the two apart.
    pub fn get(&self, key: &str) -> &Value {
        self.0.get(key).unwrap_or(&Value::None)
    }

    pub fn of_channel(&self, channel: u8, name: &str) -> &Value {
        self.get(&channel_key(channel, name))
    }

    pub fn contains(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    pub fn set(&mut self, key: &str, value: Value) {
        match self.0.get_mut(key) {
            Some(old) => *old = value,
            None => {
                self.0.insert(key.into(), value);
            }
        }
    }

    pub fn remove(&mut self, key: &str) {
        self.0.remove(key);
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// These values with `top` laid over them.
    pub fn with(mut self, top: &Self) -> Self {
        for (key, value) in top.iter() {
            self.set(key, value.clone());
        }
        self
    }

    /// A channel's range, unless it is off or unknown. The user's statement stands in for a range
    /// code that no manual lists.
    pub fn range(&self, channel: u8) -> Option<Range> {
        let range = |name| Range::parse(self.of_channel(channel, name).text()?);
        if !self.of_channel(channel, "range").is_on() {
            return None;
        }
        range("range").or_else(|| range("stated_range"))
    }

    pub fn is_channel_off(&self, channel: u8) -> bool {
        self.of_channel(channel, "range").text() == Some("off")
    }
}

impl<K: AsRef<str>> FromIterator<(K, Value)> for Values {
    fn from_iter<I: IntoIterator<Item = (K, Value)>>(pairs: I) -> Self {
        let mut values = Self::default();
        for (key, value) in pairs {
            values.set(key.as_ref(), value);
        }
        values
    }
}
