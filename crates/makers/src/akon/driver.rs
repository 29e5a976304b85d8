use super::{Akon, eco, motor, ranges};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Family, Param, Range, Role, Values};
use busbench_link::Task;
use busbench_master::Result;
use busbench_master::driver::{Driver, Learnt, LineChange, Motor, Unit, Verdict};
use busbench_protocol::{Protocol, Station};
use busbench_text::text;

const AO6_CHANNELS: usize = 6;

impl Driver for Akon {
    fn learn<'a>(&'a self, unit: Unit<'a>, param: &'a Param) -> Task<'a, Result<Learnt>> {
        Box::pin(async move {
            match (self, param.name.as_str(), param.channel) {
                (Self::Ao, "fitted_ranges", Some(channel)) => ranges::fitted(unit, channel).await,
                (Self::Ao, "output_path", _) => output_path(unit).await,
                (Self::Eco, "float_order", _) => eco::float_order(unit).await,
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
        unit: Unit<'a>,
        param: &'a Param,
        known: &'a mut Values,
    ) -> Task<'a, Result<Option<String>>> {
        Box::pin(async move {
            if let Some(doubt) = self.doubt(param, &unit.values()) {
                return Err(param.blame(doubt).into());
            }
            let is_bipolar = || {
                known
                    .get(&param.key)
                    .text()
                    .and_then(Range::parse)
                    .is_some_and(|range| range.min < 0.0)
            };
            let is_ao6 =
                *self == Self::Ao && unit.description().channels.numbers.len() == AO6_CHANNELS;
            if is_ao6 && param.name == "range" && is_bipolar() {
                return Err(param.blame(text!("write.no-bipolar-range")).into());
            }
            Ok(None)
        })
    }

    fn selectors_are_harmless(&self) -> bool {
        true
    }

    fn commands_may_repeat(&self) -> bool {
        true
    }

    /// All line settings are in one word, which is trusted only as far as it says where the module
    /// is answering. Where it holds the address alone, another register switches the protocol.
    fn line_change<'a>(&'a self, unit: Unit<'a>, target: Station) -> Task<'a, Result<LineChange>> {
        Box::pin(async move {
            unit.read(&["line.address", "line.baud"]).await?;
            let here = unit.station();
            let expected = unit.description().line_values(here);
            let holds = |key| unit.value(key) == *expected.get(key);
            let can_switch =
                here.protocol == Protocol::Modbus && unit.param("protocol_switch").is_ok();
            if !holds("line.address") {
                Err(text!("relocate.address-only").into())
            } else if unit.is_behind_gateway()
                || holds("line.baud")
                || (Station {
                    address: here.address,
                    ..target
                }) == here
            {
                Ok(LineChange::AtOnce)
            } else if can_switch && target.line == here.line {
                Ok(LineChange::AddressThenProtocol {
                    switch: "protocol_switch",
                })
            } else {
                Err(text!("relocate.address-only").into())
            }
        })
    }

    fn verdict(&self, unit: Unit<'_>, name: &str, meter_agrees: bool) -> Verdict {
        let station = unit.station();
        let is_modbus = station.protocol == Protocol::Modbus;
        let is = |key, choice| unit.value(key).text() == Some(choice);
        match name {
            // The type code is an integer too, and the unit was recognised by it.
            "akon-high-word" if is_modbus && unit.value("system_order").text().is_some() => {
                Verdict::settled(is("system_order", "3210"))
            }
            "akon-high-word" | "akon-pairs" => Verdict::confirmed_if(is_modbus),
            "objectnet-write" => Verdict::confirmed_if(!is_modbus && meter_agrees),
            "ao-line-word" if is_modbus && !unit.is_behind_gateway() => {
                let expected = unit.description().line_values(station);
                Verdict::settled(unit.value("line.baud") == *expected.get("line.baud"))
            }
            "ao-range-codes" if meter_agrees => Verdict::settled(is("range_codes", "order-codes")),
            "ao-range-index" => {
                let is_listed = unit
                    .value("ch1.fitted_ranges")
                    .text()
                    .is_some_and(|list| list.contains(','));
                Verdict::confirmed_if(is_modbus && is_listed)
            }
            _ => Verdict::NotSettled,
        }
    }

    fn motor(&self) -> Option<&dyn Motor> {
        if self.has_motor() {
            Some(&motor::Stepper)
        } else {
            None
        }
    }
}

/// The block at 0x2000 is an addendum to the manual, which an older unit may lack.
async fn output_path(unit: Unit<'_>) -> Result<Learnt> {
    let Some(options) = unit.param("dword_order")?.place(unit.station().protocol) else {
        return Ok(Learnt::Nothing);
    };
    let has_block = unit.probe(&options.cell).await?.is_some();
    Ok(Learnt::Value(
        if has_block {
            "block"
        } else {
            "channel-registers"
        }
        .into(),
    ))
}
