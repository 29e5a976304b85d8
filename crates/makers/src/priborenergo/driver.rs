use super::calibration::Trimmer;
use super::{Pre, dcon_formats, range_layout};
use alloc::boxed::Box;
use busbench_devices::Param;
use busbench_link::Task;
use busbench_master::Result;
use busbench_master::driver::{Calibrator, Driver, Learnt, Unit, Verdict};
use busbench_protocol::Protocol;

impl Driver for Pre {
    fn learn<'a>(&'a self, unit: Unit<'a>, param: &'a Param) -> Task<'a, Result<Learnt>> {
        Box::pin(async move {
            match (self, param.key.as_str()) {
                (Self::Temperature, "range_layout") => range_layout::learn(unit).await,
                (Self::Outputs, "percent_base") => dcon_formats::percent_base(unit).await,
                (Self::Outputs, "stored_format") => dcon_formats::stored_format(unit).await,
                _ => Ok(Learnt::Nothing),
            }
        })
    }

    fn commands_may_repeat(&self) -> bool {
        true
    }

    fn verdict(&self, unit: Unit<'_>, name: &str, meter_agrees: bool) -> Verdict {
        let (description, is_dcon) = (
            unit.description(),
            unit.station().protocol == Protocol::Dcon,
        );
        let is = |key, choice| unit.value(key).text() == Some(choice);
        match name {
            "pre-name" => Verdict::settled(
                unit.value("name")
                    .text()
                    .is_some_and(|own| own.starts_with(&description.model)),
            ),
            "pre-ethernet" => Verdict::confirmed_if(unit.is_behind_gateway() && meter_agrees),
            "pre-four-channels" => {
                Verdict::confirmed_if(description.channels.numbers.len() == 4 && meter_agrees)
            }
            "dcon-formats" => {
                Verdict::confirmed_if(is_dcon && meter_agrees && !is("data_format", "units"))
            }
            "ai-channel-digits" => {
                Verdict::confirmed_if(is_dcon && meter_agrees && is("mode", "single-ended"))
            }
            "temperature-scale" if !is_dcon && meter_agrees => {
                Verdict::settled(is("temperature_scale", "top"))
            }
            _ => Verdict::NotSettled,
        }
    }

    fn calibrator(&self) -> Option<&dyn Calibrator> {
        if *self == Self::Outputs {
            Some(&Trimmer)
        } else {
            None
        }
    }
}
