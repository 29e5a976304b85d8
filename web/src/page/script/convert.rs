//! Between what scripts pass and get, and the engine's types.

use super::english;
use busbench_devices::{Value, Values};
use busbench_master::{Error, ModuleView, Result, ScanOptions};
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_text::text;
use js_sys::{JSON, Object, Reflect};
use serde_json::{Value as Json, json};
use wasm_bindgen::prelude::*;

/// An argument object. A misspelt field is refused, not ignored.
pub(super) struct Options<'a>(&'a Json);

impl<'a> Options<'a> {
    pub(super) fn new(json: &'a Json, known: &[&str]) -> Result<Self> {
        match json
            .as_object()
            .map(|fields| fields.keys().find(|name| !known.contains(&name.as_str())))
        {
            Some(Some(name)) => {
                Err(text!("file.unknown-key", key = name, known = known.join(", ")).into())
            }
            None if !json.is_null() => Err(bad("options")),
            _ => Ok(Self(json)),
        }
    }

    pub(super) fn get<T>(
        &self,
        name: &str,
        read: impl FnOnce(&'a Json) -> Option<T>,
    ) -> Result<Option<T>> {
        self.0
            .get(name)
            .map(|field| read(field).ok_or_else(|| bad(name)))
            .transpose()
    }

    pub(super) fn need<T>(
        &self,
        name: &str,
        read: impl FnOnce(&'a Json) -> Option<T>,
    ) -> Result<T> {
        self.get(name, read)?.ok_or_else(|| bad(name))
    }

    pub(super) fn station(&self, base: Station) -> Result<Station> {
        let protocol = self.get("protocol", protocol)?.unwrap_or(base.protocol);
        Ok(Station {
            protocol,
            address: self.get("address", whole)?.unwrap_or(base.address),
            checksum: self
                .get("checksum", Json::as_bool)?
                .unwrap_or(base.checksum)
                && protocol == Protocol::Dcon,
            line: Line {
                baud: self.get("baud", whole)?.unwrap_or(base.line.baud),
                parity: self.get("parity", parity)?.unwrap_or(base.line.parity),
                stop_bits: self
                    .get("stopBits", |json| {
                        whole(json).filter(|bits| matches!(bits, 1 | 2))
                    })?
                    .unwrap_or(base.line.stop_bits),
            },
        })
    }
}

pub(super) fn scan_options(json: &Json) -> Result<ScanOptions> {
    let options = Options::new(
        json,
        &["protocols", "bauds", "parities", "addresses", "patient"],
    )?;
    let pair = |json: &Json| <[u8; 2]>::try_from(each(json, whole)?).ok().map(Into::into);
    Ok(ScanOptions {
        protocols: options
            .get("protocols", |json| each(json, protocol))?
            .unwrap_or_default(),
        bauds: options
            .get("bauds", |json| each(json, whole))?
            .unwrap_or_default(),
        parities: options
            .get("parities", |json| each(json, parity))?
            .unwrap_or_default(),
        addresses: options.get("addresses", pair)?,
        patient: options.get("patient", Json::as_bool)?.unwrap_or(false),
    })
}

/// Not through JSON, which would drop an `undefined` value and let the other keys be written.
pub(super) fn changes(object: &JsValue) -> Result<Values> {
    let keys = Object::keys(object.dyn_ref::<Object>().ok_or_else(|| bad("values"))?);
    let entry = |key: JsValue| {
        let (value, key) = (
            Reflect::get(object, &key).unwrap_or_default(),
            key.as_string().unwrap_or_default(),
        );
        let known = value
            .as_f64()
            .map(Value::Number)
            .or(value.as_bool().map(Value::Flag))
            .or(value.as_string().map(Value::Text));
        known
            .or(value.is_null().then_some(Value::None))
            .ok_or_else(|| bad(&key))
            .map(|value| (key, value))
    };
    keys.iter().map(entry).collect()
}

pub(super) fn bad(name: &str) -> Error {
    text!("script.bad-argument", name = name).into()
}

pub(super) fn json_of(value: &JsValue) -> Json {
    JSON::stringify(value)
        .ok()
        .and_then(|text| serde_json::from_str(&text.as_string()?).ok())
        .unwrap_or_default()
}

pub(super) fn each<T>(json: &Json, read: impl Fn(&Json) -> Option<T>) -> Option<Vec<T>> {
    json.as_array()?.iter().map(read).collect()
}

pub(super) fn whole<T: TryFrom<u64>>(json: &Json) -> Option<T> {
    json.as_u64()?.try_into().ok()
}

pub(super) fn protocol(json: &Json) -> Option<Protocol> {
    Protocol::from_name(json.as_str()?)
}

pub(super) fn parity(json: &Json) -> Option<Parity> {
    Parity::from_name(json.as_str()?)
}

pub(super) fn values_json(values: &Values) -> Json {
    let json = |value: &Value| match value {
        Value::None => Json::Null,
        Value::Number(number) => (*number).into(),
        Value::Flag(flag) => (*flag).into(),
        Value::Text(text) => text.as_str().into(),
    };
    Json::Object(
        values
            .iter()
            .map(|(key, value)| (key.into(), json(value)))
            .collect(),
    )
}

pub(super) fn module_json(module: &ModuleView) -> Json {
    let Station {
        address,
        protocol,
        line,
        checksum,
    } = module.station;
    json!({
        "id": format!("m{}", module.id.0),
        "model": module.model,
        "title": english(&module.title),
        "protocol": protocol.name(),
        "address": address,
        "baud": line.baud,
        "parity": line.parity.name(),
        "stopBits": line.stop_bits,
        "checksum": checksum,
        "serial": module.serial,
        "stale": module.is_stale,
    })
}

pub(super) const STATION_FIELDS: [&str; 6] = [
    "protocol", "address", "baud", "parity", "stopBits", "checksum",
];
