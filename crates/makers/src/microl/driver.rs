use super::{Rio, formats};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Family, Param, Value, Values, channel_key};
use busbench_link::Task;
use busbench_master::Result;
use busbench_master::driver::{
    Calibrator, Driver, Learnt, LineChange, Lock, Unit, Verdict, WritableUnit,
};
use busbench_protocol::Station;
use busbench_text::text;

/// The manual's programming permission.
const UNLOCKED: &str = "unlocked";

impl Driver for Rio {
    fn learn<'a>(&'a self, unit: Unit<'a>, param: &'a Param) -> Task<'a, Result<Learnt>> {
        Box::pin(async move {
            match param.key.as_str() {
                "float_order" => formats::float_order(unit).await,
                "codes_read_at" => formats::codes_read_at(unit).await,
                "integer_scale" => formats::integer_scale(unit).await,
                _ => Ok(Learnt::Nothing),
            }
        })
    }

    fn prerequisites(&self, param: &Param) -> Vec<String> {
        match (param.name.as_str(), param.channel) {
            ("output", Some(channel)) => vec![channel_key(channel, "data_type")],
            _ => Vec::new(),
        }
    }

    /// A channel whose data type is integer ignores its float register.
    fn route<'a>(
        &'a self,
        unit: Unit<'a>,
        param: &'a Param,
        known: &'a mut Values,
    ) -> Task<'a, Result<Option<String>>> {
        Box::pin(async move {
            let ("output", Some(channel)) = (param.name.as_str(), param.channel) else {
                return Ok(None);
            };
            if known.of_channel(channel, "data_type").text() == Some("float") {
                return Ok(None);
            }
            unit.read(&["integer_scale"]).await?;
            let scale = unit.value("integer_scale");
            if scale == Value::None {
                return Err(param.blame(text!("write.integer-scale-unknown")).into());
            }
            known.set("integer_scale", scale);
            Ok(Some(channel_key(channel, "output_integer")))
        })
    }

    fn commands_may_repeat(&self) -> bool {
        true
    }

    /// New line settings wait for the power-up, so none on the way is ever in force.
    fn line_change<'a>(
        &'a self,
        _unit: Unit<'a>,
        _target: Station,
    ) -> Task<'a, Result<LineChange>> {
        Box::pin(async { Ok(LineChange::AtOnce) })
    }

    fn verdict(&self, unit: Unit<'_>, name: &str, _meter_agrees: bool) -> Verdict {
        // Only a fitted jumper tells: a register that never changes also shows none.
        Verdict::confirmed_if(
            name == "rio-jumper"
                && unit.value("jumper_fitted").is_on()
                && self
                    .setup_jumper()
                    .is_some_and(|jumper| jumper.station == unit.station()),
        )
    }

    fn lock(&self) -> Option<&dyn Lock> {
        Some(self)
    }

    fn calibrator(&self) -> Option<&dyn Calibrator> {
        Some(self)
    }
}

impl Lock for Rio {
    /// A unit may acknowledge a save while it is locked, and ignore it.
    fn guards_command(&self, name: &str) -> bool {
        matches!(name, "save" | "set_signal_type")
    }

    fn is_locked<'a>(&'a self, unit: Unit<'a>) -> Task<'a, Result<bool>> {
        Box::pin(async move {
            // A user's description may join the family without this register.
            if unit.param(UNLOCKED).is_err() {
                return Ok(false);
            }
            unit.read(&[UNLOCKED]).await?;
            Ok(!unit.value(UNLOCKED).is_on())
        })
    }

    fn unlock<'a>(&'a self, unit: WritableUnit<'a>) -> Task<'a, Result<()>> {
        Box::pin(unit.write(UNLOCKED, true))
    }

    fn lock<'a>(&'a self, unit: WritableUnit<'a>) -> Task<'a, Result<()>> {
        Box::pin(unit.write(UNLOCKED, false))
    }
}
