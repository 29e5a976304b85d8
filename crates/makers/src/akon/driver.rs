use super::{Akon, eco, motor, ranges};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Family, Param, Raw, Role, Values};
use busbench_link::Task;
use busbench_master::Result;
use busbench_master::driver::{Driver, Learnt, LineChange, Motor, Unit};
use busbench_protocol::Station;
use busbench_text::text;

impl Driver for Akon {
    fn learn<'a>(&'a self, unit: Unit<'a>, param: &'a Param) -> Task<'a, Result<Learnt>> {
        Box::pin(async move {
            match (self, param.name.as_str(), param.channel) {
                (Self::Ao, "fitted_ranges", Some(channel)) => ranges::fitted(unit, channel).await,
                (Self::Eco, "ticks_per_second", _) => {
                    Ok(Learnt::Value(eco::ticks_per_second(unit).await?.into()))
                }
                _ => Ok(Learnt::Nothing),
            }
        })
    }

    /// An ECO's output is read first, to see whether its floats make sense.
    fn prerequisites(&self, param: &Param) -> Vec<String> {
        if *self == Self::Eco && param.role == Role::Output {
            vec![param.key.clone()]
        } else {
            Vec::new()
        }
    }

    fn route<'a>(
        &'a self,
        _unit: Unit<'a>,
        param: &'a Param,
        known: &'a mut Values,
    ) -> Task<'a, Result<Option<String>>> {
        Box::pin(async move {
            match self.doubt(param, known) {
                Some(doubt) => Err(param.blame(doubt).into()),
                None => Ok(None),
            }
        })
    }

    fn selectors_are_harmless(&self) -> bool {
        true
    }

    fn commands_may_repeat(&self) -> bool {
        true
    }

    /// All line settings are in one word, which is trusted only as far as it says where the module
    /// is answering.
    fn line_change<'a>(&'a self, unit: Unit<'a>, target: Station) -> Task<'a, Result<LineChange>> {
        Box::pin(async move {
            unit.read(&["line.address", "line.baud"]).await?;
            let here = unit.station();
            let expected = unit.description().line_values(here);
            let holds = |key| unit.value(key) == *expected.get(key);
            let changes_only_address = Station {
                address: here.address,
                ..target
            } == here;
            if holds("line.address")
                && (changes_only_address || unit.is_behind_gateway() || holds("line.baud"))
            {
                Ok(LineChange::AtOnce)
            } else {
                Err(text!("relocate.address-only").into())
            }
        })
    }

    fn motor(&self) -> Option<&dyn Motor> {
        if self.has_motor() {
            Some(&motor::Stepper)
        } else {
            None
        }
    }
}

/// A parameter's register as it is, with no scale.
pub(super) async fn read_integer(unit: Unit<'_>, key: &str) -> Result<u32> {
    Ok(unit
        .contents(&[unit.param(key)?])
        .await?
        .first()
        .map_or(0, Raw::integer))
}
