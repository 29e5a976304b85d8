//! Between what scripts pass and get, and the engine's types.

use crate::page::state::Words;
use busbench_devices::{Value, Values, table_name};
use busbench_master::{Error, ModuleView, Result, ScanOptions};
use busbench_protocol::modbus::Table;
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_text::text;
use serde_json::{Value as Json, json};
use wasm_bindgen::{JsCast, JsValue};

/// An argument object. A misspelt field is refused, not ignored.
pub struct Options<'a>(&'a Json);

impl<'a> Options<'a> {
    pub fn new(json: &'a Json, known: &[&str]) -> Result<Self> {
        if !json.is_object() && !json.is_null() {
            return Err(bad("options"));
        }
        if let Some(fields) = json.as_object()
            && let Some(name) = fields.keys().find(|name| !known.contains(&name.as_str()))
        {
            return Err(text!("file.unknown-key", key = name, known = known.join(", ")).into());
        }
        Ok(Self(json))
    }

    pub fn get<T>(
        &self,
        name: &str,
        read: impl FnOnce(&'a Json) -> Option<T>,
    ) -> Result<Option<T>> {
        self.0
            .get(name)
            .map(|field| read(field).ok_or_else(|| bad(name)))
            .transpose()
    }

    pub fn need<T>(&self, name: &str, read: impl FnOnce(&'a Json) -> Option<T>) -> Result<T> {
        self.get(name, read)?.ok_or_else(|| bad(name))
    }

    pub fn station(&self, base: Station) -> Result<Station> {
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

pub fn scan_options(json: &Json) -> Result<ScanOptions> {
    let options = Options::new(
        json,
        &["protocols", "bauds", "parities", "addresses", "patient"],
    )?;

    Ok(ScanOptions {
        protocols: options
            .get("protocols", |json| list_of(json, protocol))?
            .unwrap_or_default(),
        bauds: options
            .get("bauds", |json| list_of(json, whole))?
            .unwrap_or_default(),
        parities: options
            .get("parities", |json| list_of(json, parity))?
            .unwrap_or_default(),
        addresses: options.get("addresses", pair)?,
        patient: options.get("patient", Json::as_bool)?.unwrap_or(false),
    })
}

/// Not through JSON, which would drop an `undefined` value and let the other keys be written.
pub fn changes(object: &JsValue) -> Result<Values> {
    let fields = object
        .dyn_ref::<js_sys::Object>()
        .ok_or_else(|| bad("values"))?;
    let mut changes = Values::default();
    for key in js_sys::Object::keys(fields).iter() {
        let value = js_sys::Reflect::get(object, &key).unwrap_or_default();
        let key = key.as_string().unwrap_or_default();
        changes.set(&key, value_of(&value).ok_or_else(|| bad(&key))?);
    }
    Ok(changes)
}

fn value_of(value: &JsValue) -> Option<Value> {
    if value.is_null() {
        return Some(Value::None);
    }
    value
        .as_f64()
        .map(Value::Number)
        .or(value.as_bool().map(Value::Flag))
        .or(value.as_string().map(Value::Text))
}

/// A station whose protocol, address and rate must all be given.
pub fn new_station(json: &Json) -> Result<Station> {
    let options = Options::new(json, &STATION_FIELDS)?;
    let base = Station::new(
        options.need("protocol", protocol)?,
        options.need("address", whole)?,
        Line::new(options.need("baud", whole)?),
    );
    options.station(base)
}

pub fn bad(name: &str) -> Error {
    text!("script.bad-argument", name = name).into()
}

pub fn json_of(value: &JsValue) -> Json {
    js_sys::JSON::stringify(value)
        .ok()
        .and_then(|text| serde_json::from_str(&text.as_string()?).ok())
        .unwrap_or_default()
}

pub fn list_of<T>(json: &Json, read: impl Fn(&Json) -> Option<T>) -> Option<Vec<T>> {
    json.as_array()?.iter().map(read).collect()
}

pub fn whole<T: TryFrom<u64>>(json: &Json) -> Option<T> {
    json.as_u64()?.try_into().ok()
}

pub fn pair<T: TryFrom<u64>>(json: &Json) -> Option<(T, T)> {
    <[T; 2]>::try_from(list_of(json, whole)?)
        .ok()
        .map(Into::into)
}

pub fn table(json: &Json) -> Option<Table> {
    Table::ALL
        .into_iter()
        .find(|&table| json.as_str() == Some(table_name(table)))
}

fn protocol(json: &Json) -> Option<Protocol> {
    Protocol::from_name(json.as_str()?)
}

pub fn parity(json: &Json) -> Option<Parity> {
    Parity::from_name(json.as_str()?)
}

pub fn values_json(values: &Values) -> Json {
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

pub fn module_json(words: Words, module: &ModuleView) -> Json {
    let Station {
        address,
        protocol,
        line,
        checksum,
    } = module.station;
    json!({
        "id": format!("m{}", module.id.0),
        "model": module.model,
        "title": words.in_english(&module.title),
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

pub const STATION_FIELDS: [&str; 6] = [
    "protocol", "address", "baud", "parity", "stopBits", "checksum",
];
