//! `window.busbench`: a thin door onto the calls that the buttons use. `busbench.d.ts` declares it.

use super::state::with_catalog;
use crate::calls;
use crate::worker::Source;
use busbench_devices::{Value, Values};
use busbench_link::Task;
use busbench_master::{
    Code, Error, ModuleId, ModuleView, Motion, Operator, Relocation, Reply, Result, ScanOptions,
    Step,
};
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_text::{Language, Phrasebook, Text, text};
use futures_util::future::{Either, select};
use js_sys::{Function, JSON, Object, Promise, Reflect};
use serde_json::{Value as Json, json};
use std::pin::pin;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::{JsFuture, future_to_promise};

const CALLS: [&str; 13] = [
    "connect",
    "disconnect",
    "scan",
    "stopScan",
    "modules",
    "add",
    "control",
    "read",
    "write",
    "run",
    "calibrate",
    "backup",
    "restore",
];

// Programs match on messages, so these do not follow the page's language.
thread_local!(static ENGLISH: Phrasebook = Phrasebook::new(Language::English));

fn english(text: &Text) -> String {
    ENGLISH.with(|words| words.render(text))
}

pub fn install() {
    let door = Object::new();
    for name in CALLS {
        let call = Closure::<dyn Fn(JsValue, JsValue, JsValue) -> Promise>::new(
            move |first, second, third| {
                future_to_promise(async move {
                    match perform(name, [first, second, third]).await {
                        Ok(result) => JSON::parse(&result.to_string()),
                        Err(Error { code, text }) => {
                            let error = js_sys::Error::new(&english(&text));
                            Reflect::set(&error, &"code".into(), &code.name().into())?;
                            Err(error.into())
                        }
                    }
                })
            },
        );
        Reflect::set(&door, &name.into(), &call.into_js_value()).ok();
    }
    Reflect::set(&js_sys::global(), &"busbench".into(), &Object::freeze(&door)).ok();
}

fn perform(name: &'static str, arguments: [JsValue; 3]) -> Task<'static, Result<Json>> {
    Box::pin(async move {
        let [first, second, third] = arguments.each_ref().map(json_of);
        let id = || {
            first
                .as_str()
                .and_then(|id| id.strip_prefix('m')?.parse().ok())
                .map(ModuleId)
                .ok_or_else(|| text!("module.no-such"))
        };
        let list = |modules: Vec<ModuleView>| modules.iter().map(module_json).collect();
        Ok(match name {
            "connect" => match Options::new(&first, &["source"])?.need("source", Json::as_str)? {
                "serial" => calls::connect(Source::Serial(None)).await?.into(),
                "simulator" => calls::connect(Source::Simulator(None)).await?.into(),
                _ => return Err(bad("source")),
            },
            "disconnect" => calls::disconnect().await?.into(),
            "scan" => list(calls::scan(scan_options(&first)?).await?),
            "stopScan" => calls::stop_scan().await.map_or(Json::Null, Json::from),
            "modules" => list(calls::modules().await?),
            "add" => {
                let options = Options::new(&first, &STATION_FIELDS)?;
                let base = Station::new(
                    options.need("protocol", protocol)?,
                    options.need("address", whole)?,
                    Line::new(options.need("baud", whole)?),
                );
                module_json(&calls::add(options.station(base)?).await?)
            }
            "control" => calls::control(first.as_bool().ok_or_else(|| bad("on"))?).await?.into(),
            "read" => values_json(
                &calls::read(
                    id()?,
                    each(&second, |key| key.as_str().map(String::from))
                        .ok_or_else(|| bad("keys"))?,
                )
                .await?,
            ),
            "write" => values_json(&calls::write(id()?, changes(&arguments[1])?).await?),
            "run" => run(id()?, second.as_str().ok_or_else(|| bad("action"))?, &third).await?,
            "calibrate" => {
                let meter = arguments[2].dyn_ref().ok_or_else(|| bad("meter"))?;
                calibrate(id()?, whole(&second).ok_or_else(|| bad("channel"))?, meter).await?
            }
            "backup" => {
                let site = calls::backup(vec![id()?]).await?;
                with_catalog(|catalog| site.to_text(catalog)).into()
            }
            _ => {
                let report = calls::restore_text(
                    id()?,
                    arguments[1].as_string().ok_or_else(|| bad("text"))?,
                )
                .await?;
                json!({"written": report.written, "skipped": report.skipped})
            }
        })
    })
}

async fn run(id: ModuleId, action: &str, arguments: &Json) -> Result<Json> {
    match action {
        "save" | "reload" | "reset_watchdog" => calls::command(id, action.into()).await?,
        "move" => {
            let options = Options::new(arguments, &["steps", "hz"])?;
            calls::move_motor(
                id,
                Motion::By(options.need("steps", Json::as_f64)?),
                options.need("hz", Json::as_f64)?,
            )
            .await?;
        }
        "stop" => {
            calls::stop_motor(
                id,
                Options::new(arguments, &["immediate"])?
                    .get("immediate", Json::as_bool)?
                    .unwrap_or(false),
            )
            .await?
        }
        "relocate" => {
            let find = async || {
                Ok::<_, Error>(
                    calls::modules()
                        .await?
                        .into_iter()
                        .find(|module| module.id == id)
                        .ok_or_else(|| text!("module.no-such"))?,
                )
            };
            let target =
                Options::new(arguments, &STATION_FIELDS)?.station(find().await?.station)?;
            return match calls::relocate(id, target).await? {
                Relocation::Done => Ok(module_json(&find().await?)),
                Relocation::NeedsJumper => Err(text!("relocate.needs-jumper").into()),
                Relocation::AfterPowerCycle => {
                    Err(Code::OutcomeUnknown.because(text!("relocate.after-power-cycle")))
                }
            };
        }
        _ => return Err(bad("action")),
    }
    Ok(Json::Null)
}

/// Answers the guide's questions from `meter`, until the calibration ends.
async fn calibrate(id: ModuleId, channel: u8, meter: &Function) -> Result<Json> {
    let mut failure = None;
    let is_taken = calls::next_question().await?.is_some();
    let attend = async {
        while !is_taken && failure.is_none() {
            let Ok(question) = calls::next_question().await else { break };
            let Some(guide) =
                question.filter(|guide| guide.module == id && guide.record.meter == SCRIPTED_METER)
            else {
                continue;
            };
            let reply =
                if guide.step == Step::Review { Ok(Reply::Save) } else { read_meter(meter).await };
            match reply {
                Ok(reply) => drop(calls::reply(guide.question, reply).await),
                Err(error) => {
                    failure = Some(error);
                    calls::cancel_guide().await.ok();
                }
            }
        }
    };
    let operator = Operator { meter: SCRIPTED_METER.into(), ..Operator::default() };
    let record = match select(pin!(calls::calibrate(id, channel, operator)), Box::pin(attend)).await
    {
        Either::Left((record, _)) => record,
        Either::Right(((), record)) => record.await,
    };
    record.map(|record| json!(record)).map_err(|error| failure.unwrap_or(error))
}

const SCRIPTED_METER: &str = "busbench.calibrate";

async fn read_meter(meter: &Function) -> Result<Reply> {
    let reading = match meter.call0(&JsValue::NULL) {
        Ok(reading) => JsFuture::from(Promise::resolve(&reading)).await,
        thrown => thrown,
    };
    match reading.as_ref().map(JsValue::as_f64) {
        Ok(Some(reading)) if reading.is_finite() => Ok(Reply::Reading(reading.into())),
        Ok(_) => Err(Code::Mismatch.because(text!("script.meter-not-number"))),
        Err(error) => Err(Code::Mismatch
            .because(text!("script.meter-failed", detail = crate::describe_exception(error)))),
    }
}

const STATION_FIELDS: [&str; 6] = ["protocol", "address", "baud", "parity", "stopBits", "checksum"];

/// An argument object. A misspelt field is refused, not ignored.
struct Options<'a>(&'a Json);

impl<'a> Options<'a> {
    fn new(json: &'a Json, known: &[&str]) -> Result<Self> {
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

    fn get<T>(&self, name: &str, read: impl FnOnce(&'a Json) -> Option<T>) -> Result<Option<T>> {
        self.0.get(name).map(|field| read(field).ok_or_else(|| bad(name))).transpose()
    }

    fn need<T>(&self, name: &str, read: impl FnOnce(&'a Json) -> Option<T>) -> Result<T> {
        self.get(name, read)?.ok_or_else(|| bad(name))
    }

    fn station(&self, base: Station) -> Result<Station> {
        let protocol = self.get("protocol", protocol)?.unwrap_or(base.protocol);
        Ok(Station {
            protocol,
            address: self.get("address", whole)?.unwrap_or(base.address),
            checksum: self.get("checksum", Json::as_bool)?.unwrap_or(base.checksum)
                && protocol == Protocol::Dcon,
            line: Line {
                baud: self.get("baud", whole)?.unwrap_or(base.line.baud),
                parity: self.get("parity", parity)?.unwrap_or(base.line.parity),
                stop_bits: self
                    .get("stopBits", |json| whole(json).filter(|bits| matches!(bits, 1 | 2)))?
                    .unwrap_or(base.line.stop_bits),
            },
        })
    }
}

fn scan_options(json: &Json) -> Result<ScanOptions> {
    let options = Options::new(json, &["protocols", "bauds", "parities", "addresses", "patient"])?;
    let pair = |json: &Json| <[u8; 2]>::try_from(each(json, whole)?).ok().map(Into::into);
    Ok(ScanOptions {
        protocols: options.get("protocols", |json| each(json, protocol))?.unwrap_or_default(),
        bauds: options.get("bauds", |json| each(json, whole))?.unwrap_or_default(),
        parities: options.get("parities", |json| each(json, parity))?.unwrap_or_default(),
        addresses: options.get("addresses", pair)?,
        patient: options.get("patient", Json::as_bool)?.unwrap_or(false),
    })
}

/// Not through JSON, which would drop an `undefined` value and let the other keys be written.
fn changes(object: &JsValue) -> Result<Values> {
    let keys = Object::keys(object.dyn_ref::<Object>().ok_or_else(|| bad("values"))?);
    let entry = |key: JsValue| {
        let (value, key) =
            (Reflect::get(object, &key).unwrap_or_default(), key.as_string().unwrap_or_default());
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

fn bad(name: &str) -> Error {
    text!("script.bad-argument", name = name).into()
}

fn json_of(value: &JsValue) -> Json {
    JSON::stringify(value)
        .ok()
        .and_then(|text| serde_json::from_str(&text.as_string()?).ok())
        .unwrap_or_default()
}

fn each<T>(json: &Json, read: impl Fn(&Json) -> Option<T>) -> Option<Vec<T>> {
    json.as_array()?.iter().map(read).collect()
}

fn whole<T: TryFrom<u64>>(json: &Json) -> Option<T> {
    json.as_u64()?.try_into().ok()
}

fn protocol(json: &Json) -> Option<Protocol> {
    Protocol::from_name(json.as_str()?)
}

fn parity(json: &Json) -> Option<Parity> {
    Parity::from_name(json.as_str()?)
}

fn values_json(values: &Values) -> Json {
    let json = |value: &Value| match value {
        Value::None => Json::Null,
        Value::Number(number) => (*number).into(),
        Value::Flag(flag) => (*flag).into(),
        Value::Text(text) => text.as_str().into(),
    };
    Json::Object(values.iter().map(|(key, value)| (key.into(), json(value))).collect())
}

fn module_json(module: &ModuleView) -> Json {
    let Station { address, protocol, line, checksum } = module.station;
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
