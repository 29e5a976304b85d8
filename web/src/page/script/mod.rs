//! `window.busbench`: a thin door onto the calls that the buttons use. `busbench.d.ts` declares it.

mod calibrate;
mod confirm;
mod convert;

use crate::client::Client;
use crate::page::browser::bridge;
use crate::page::state::{Descriptions, Words, use_catalog, use_client, use_words};
use crate::worker::Source;
use busbench_devices::{BAUDS, table_name};
use busbench_master::{Code, Error, ModuleId, ModuleView, Motion, Relocation, Result};
use busbench_protocol::{Line, Parity};
use busbench_text::text;
use calibrate::calibrate_with;
use confirm::{stop_confirmed, write_confirmed};
use convert::{
    Options, STATION_FIELDS, bad, changes, json_of, list_of, module_json, new_station, pair,
    parity, scan_options, table, values_json, whole,
};
use serde_json::{Value as Json, json};
use wasm_bindgen::closure::Closure;
use wasm_bindgen::{JsCast, JsValue};

const CALLS: [&str; 18] = [
    "connect",
    "disconnect",
    "scan",
    "stopScan",
    "modules",
    "add",
    "describe",
    "assign",
    "explore",
    "listen",
    "overheard",
    "control",
    "read",
    "write",
    "run",
    "calibrate",
    "backup",
    "restore",
];

#[derive(Clone, Copy)]
struct Door {
    words: Words,
    client: Client,
    catalog: Descriptions,
}

pub fn install() {
    let door = Door {
        words: use_words(),
        client: use_client(),
        catalog: use_catalog(),
    };
    let object = js_sys::Object::new();
    for name in CALLS {
        let call = Closure::<dyn Fn(JsValue, JsValue, JsValue) -> js_sys::Promise>::new(
            move |first, second, third| {
                wasm_bindgen_futures::future_to_promise(door.answer(name, [first, second, third]))
            },
        );
        js_sys::Reflect::set(&object, &name.into(), &call.into_js_value()).ok();
    }
    js_sys::Reflect::set(
        &js_sys::global(),
        &"busbench".into(),
        &js_sys::Object::freeze(&object),
    )
    .ok();
}

fn module_id(json: &Json) -> Result<ModuleId> {
    let number = json
        .as_str()
        .and_then(|id| id.strip_prefix('m')?.parse().ok());
    Ok(ModuleId(number.ok_or_else(|| text!("module.no-such"))?))
}

impl Door {
    async fn answer(
        self,
        name: &'static str,
        arguments: [JsValue; 3],
    ) -> std::result::Result<JsValue, JsValue> {
        match self.perform(name, arguments).await {
            Ok(result) => js_sys::JSON::parse(&result.to_string()),
            Err(Error { code, text, .. }) => {
                let error = js_sys::Error::new(&self.words.in_english(&text));
                js_sys::Reflect::set(&error, &"code".into(), &code.name().into())?;
                Err(error.into())
            }
        }
    }

    async fn perform(self, name: &'static str, arguments: [JsValue; 3]) -> Result<Json> {
        let Self {
            words,
            client,
            catalog,
        } = self;
        let [first, second, third] = arguments.each_ref().map(json_of);
        let list = |modules: Vec<ModuleView>| {
            modules
                .iter()
                .map(|module| module_json(words, module))
                .collect()
        };
        Ok(match name {
            "connect" => client.connect(source(&first).await?).await?.into(),
            "disconnect" => client.disconnect().await?.into(),
            "scan" => list(client.scan(scan_options(&first)?).await?),
            // With no connection there is no scan to stop, which is no error.
            "stopScan" => {
                client.stop_scan().await.ok();
                Json::Null
            }
            "modules" => list(client.modules().await?),
            "add" => module_json(words, &client.add(new_station(&first)?).await?),
            "describe" => {
                let text = arguments[0].as_string().ok_or_else(|| bad("text"))?;
                client.add_description(text.into_bytes()).await?.into()
            }
            "assign" => {
                let model = arguments[1].as_string();
                if model.is_none() && !arguments[1].is_null() {
                    return Err(bad("model"));
                }
                let module = client.assign(module_id(&first)?, model).await?;
                // A script has nobody to ask, and has named the model itself.
                client.confirm_model(module.id).await?;
                module_json(words, &module)
            }
            "explore" => self.explore(module_id(&first)?, &second).await?,
            "listen" if arguments[0].is_null() => client.listen(None).await?.into(),
            "listen" => self.listen(&first).await?,
            "overheard" => self.overheard().await?,
            "control" => client
                .control(first.as_bool().ok_or_else(|| bad("on"))?)
                .await?
                .into(),
            "read" => {
                let id = module_id(&first)?;
                let keys = list_of(&second, |key| key.as_str().map(String::from));
                values_json(&client.read(id, keys.ok_or_else(|| bad("keys"))?).await?)
            }
            "write" => {
                let id = module_id(&first)?;
                let changes = changes(&arguments[1])?;
                let write = || client.write(id, changes.clone());
                values_json(&write_confirmed(client, id, write).await?)
            }
            "run" => {
                self.run(
                    module_id(&first)?,
                    second.as_str().ok_or_else(|| bad("action"))?,
                    &third,
                )
                .await?
            }
            "calibrate" => {
                let meter = arguments[2].dyn_ref().ok_or_else(|| bad("meter"))?;
                let id = module_id(&first)?;
                let channel = whole(&second).ok_or_else(|| bad("channel"))?;
                let calibrate = || calibrate_with(client, id, channel, meter);
                json!(write_confirmed(client, id, calibrate).await?)
            }
            "backup" => catalog
                .site_text(&client.backup(vec![module_id(&first)?]).await?)
                .into(),
            "restore" => {
                let id = module_id(&first)?;
                let text = arguments[1].as_string().ok_or_else(|| bad("text"))?;
                let restore = || client.restore_text(id, text.clone());
                let report = write_confirmed(client, id, restore).await?;
                json!({"written": report.written, "skipped": report.skipped})
            }
            _ => unreachable!("only the names in CALLS are installed"),
        })
    }

    async fn explore(self, id: ModuleId, arguments: &Json) -> Result<Json> {
        let options = Options::new(arguments, &["tables", "registers"])?;
        let tables = options.need("tables", |json| list_of(json, table))?;
        let (first, last) = options.need("registers", pair)?;
        let found = self.client.explore(id, tables.clone(), first, last).await?;
        let runs_of = |wanted| {
            // What an earlier call found is listed too, and may reach outside.
            let runs = found
                .runs
                .iter()
                .filter(|(own, from, to)| *own == wanted && *to >= first && *from <= last);
            let runs: Vec<_> = runs
                .map(|&(_, from, to)| [from.max(first), to.min(last)])
                .collect();
            (table_name(wanted).to_string(), json!(runs))
        };
        Ok(Json::Object(tables.into_iter().map(runs_of).collect()))
    }

    async fn listen(self, arguments: &Json) -> Result<Json> {
        let options = Options::new(arguments, &["baud", "parity"])?;
        let baud = options.get("baud", |json| {
            whole(json).filter(|baud| BAUDS.contains(baud))
        })?;
        let parity = options.get("parity", parity)?.unwrap_or(Parity::None);
        let line = match baud {
            Some(baud) => {
                let line = Line {
                    parity,
                    ..Line::new(baud)
                };
                self.client.listen(Some(line)).await?;
                line
            }
            None => self.client.find_line().await?,
        };
        Ok(json!({"baud": line.baud, "parity": line.parity.name()}))
    }

    async fn overheard(self) -> Result<Json> {
        let mut values = Vec::new();
        for device in self.client.hearing().await?.unwrap_or_default().devices {
            if device.registers == 0 {
                continue;
            }
            let address = device.station.address;
            for word in self.client.overheard_words(address).await? {
                values.push(json!({
                    "address": address, "table": table_name(word.table), "register": word.register, "value": word.value,
                }));
            }
        }
        Ok(values.into())
    }

    async fn run(self, id: ModuleId, action: &str, arguments: &Json) -> Result<Json> {
        let client = self.client;
        match action {
            "save" | "reload" | "reset_watchdog" => {
                write_confirmed(client, id, || client.command(id, action.into())).await?;
            }
            "move" => {
                let options = Options::new(arguments, &["steps", "hz"])?;
                let motion = Motion::By(options.need("steps", Json::as_f64)?);
                let hz = options.need("hz", Json::as_f64)?;
                write_confirmed(client, id, || client.move_motor(id, motion, hz)).await?;
            }
            "stop" => {
                let immediate =
                    Options::new(arguments, &["immediate"])?.get("immediate", Json::as_bool)?;
                let stop = || client.stop_motor(id, immediate.unwrap_or(false));
                stop_confirmed(client, id, stop).await?;
            }
            "relocate" => return self.relocate(id, arguments).await,
            _ => return Err(bad("action")),
        }
        Ok(Json::Null)
    }

    async fn relocate(self, id: ModuleId, arguments: &Json) -> Result<Json> {
        let options = Options::new(arguments, &STATION_FIELDS)?;
        let target = options.station(self.find(id).await?.station)?;
        match write_confirmed(self.client, id, || self.client.relocate(id, target)).await? {
            Relocation::Done => match self.find(id).await {
                Ok(module) => Ok(module_json(self.words, &module)),
                // It has been written to, so this must not be `invalid`.
                Err(error) => Err(Code::OutcomeUnknown.because(error.text)),
            },
            Relocation::NeedsJumper => {
                let description = self.catalog.of_module(&self.find(id).await?);
                let jumper = description.and_then(|model| model.family().setup_jumper());
                Err(jumper
                    .ok_or_else(|| text!("module.no-such"))?
                    .requirement
                    .into())
            }
            Relocation::AfterPowerCycle => {
                Err(Code::OutcomeUnknown.because(text!("relocate.after-power-cycle")))
            }
        }
    }

    async fn find(self, id: ModuleId) -> Result<ModuleView> {
        let found = self
            .client
            .modules()
            .await?
            .into_iter()
            .find(|module| module.id == id);
        Ok(found.ok_or_else(|| text!("module.no-such"))?)
    }
}

async fn source(json: &Json) -> Result<Source> {
    let options = Options::new(json, &["source", "target"])?;
    match options.need("source", Json::as_str)? {
        "network" => {
            let index = options.get("target", whole)?.unwrap_or(0);
            let targets = bridge::targets().await;
            if targets.is_empty() {
                return Err(Code::Disconnected.because(text!("welcome.no-bridge")));
            }
            Ok(bridge::source(
                index,
                targets.get(index).ok_or_else(|| bad("target"))?,
            ))
        }
        "serial" => Ok(Source::Serial(None)),
        "simulator" => Ok(Source::Simulator(None)),
        _ => Err(bad("source")),
    }
}
