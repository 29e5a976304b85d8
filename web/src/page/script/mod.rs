//! `window.busbench`: a thin door onto the calls that the buttons use. `busbench.d.ts` declares it.

mod convert;

use super::state::with_catalog;
use crate::calls;
use crate::worker::Source;
use busbench_link::Task;
use busbench_master::{
    Code, Error, ModuleId, ModuleView, Motion, Operator, Relocation, Reply, Result, Step,
};
use busbench_protocol::{Line, Station};
use busbench_text::{Language, Phrasebook, Text, text};
use convert::{
    Options, STATION_FIELDS, bad, changes, each, json_of, module_json, protocol, scan_options,
    values_json, whole,
};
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
    Reflect::set(
        &js_sys::global(),
        &"busbench".into(),
        &Object::freeze(&door),
    )
    .ok();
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
            "control" => calls::control(first.as_bool().ok_or_else(|| bad("on"))?)
                .await?
                .into(),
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
            let Ok(question) = calls::next_question().await else {
                break;
            };
            let Some(guide) =
                question.filter(|guide| guide.module == id && guide.record.meter == SCRIPTED_METER)
            else {
                continue;
            };
            let reply = if guide.step == Step::Review {
                Ok(Reply::Save)
            } else {
                read_meter(meter).await
            };
            match reply {
                Ok(reply) => drop(calls::reply(guide.question, reply).await),
                Err(error) => {
                    failure = Some(error);
                    calls::cancel_guide().await.ok();
                }
            }
        }
    };
    let operator = Operator {
        meter: SCRIPTED_METER.into(),
        ..Operator::default()
    };
    let record = match select(
        pin!(calls::calibrate(id, channel, operator)),
        Box::pin(attend),
    )
    .await
    {
        Either::Left((record, _)) => record,
        Either::Right(((), record)) => record.await,
    };
    record
        .map(|record| json!(record))
        .map_err(|error| failure.unwrap_or(error))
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
        Err(error) => Err(Code::Mismatch.because(text!(
            "script.meter-failed",
            detail = crate::describe_exception(error)
        ))),
    }
}
