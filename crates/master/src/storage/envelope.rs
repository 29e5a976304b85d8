//! The form of every stored item: `{"version":1,"data":…}`.

use alloc::format;
use alloc::string::String;
use busbench_text::Text;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;
/// The fields of memos and calibration journals that hold maps. The first release wrote an empty
/// map as `[]`.
const MAP_FIELDS: [&str; 4] = ["stated", "channels", "settings", "codes"];

/// Why a stored item cannot be used.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Defect {
    /// A later release wrote it.
    Newer,
    /// It is not JSON, or does not have the fields of its kind.
    Malformed,
    /// Its reader has found something wrong in it, which the text says.
    Rejected(Text),
}

#[derive(Deserialize)]
struct Version {
    version: u32,
}

#[derive(Deserialize)]
struct Content<T> {
    data: T,
}

pub(crate) fn unwrapped<T: DeserializeOwned>(item: &str) -> Result<T, Defect> {
    check_version(item)?;
    let content: Content<T> = serde_json::from_str(item)
        .or_else(|_| serde_json::from_str(&with_empty_maps(item)))
        .map_err(|_| Defect::Malformed)?;
    Ok(content.data)
}

/// This cannot change a user's text, because a quotation mark inside a JSON string is escaped.
fn with_empty_maps(item: &str) -> String {
    MAP_FIELDS.iter().fold(item.into(), |item: String, field| {
        item.replace(&format!(r#""{field}":[]"#), &format!(r#""{field}":{{}}"#))
    })
}

/// What can be seen to be wrong with an item without knowing its kind.
pub(super) fn defect_of(item: &str) -> Option<Defect> {
    unwrapped::<IgnoredAny>(item).err()
}

fn check_version(item: &str) -> Result<(), Defect> {
    match serde_json::from_str(item) {
        Ok(Version { version: VERSION }) => Ok(()),
        Ok(Version { version }) if version > VERSION => Err(Defect::Newer),
        _ => Err(Defect::Malformed),
    }
}

pub(crate) fn enveloped(data: &impl Serialize) -> String {
    let json = serde_json::to_string(data).unwrap_or_default();
    format!(r#"{{"version":{VERSION},"data":{json}}}"#)
}
