use super::calibration::Trimmer;
use super::{Pre, dcon_formats, range_layout};
use alloc::boxed::Box;
use busbench_devices::Param;
use busbench_link::Task;
use busbench_master::Result;
use busbench_master::driver::{Calibrator, Driver, Learnt, Unit};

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

    fn calibrator(&self) -> Option<&dyn Calibrator> {
        if *self == Self::Outputs {
            Some(&Trimmer)
        } else {
            None
        }
    }
}
