use super::Pre;
use super::calibration::Trimmer;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Cell, Param, Values};
use busbench_link::Task;
use busbench_master::Result;
use busbench_master::driver::{Calibrator, Driver, Learnt, Unit};
use busbench_protocol::Protocol;
use busbench_protocol::modbus::Table;
use busbench_text::text;

const TABLE_IN_DOUBT: &str = "range_table_in_doubt";
/// The manual's range registers skip this one. If a module has it, that table may be misprinted.
const SKIPPED_REGISTER: Cell = Cell::Registers {
    table: Table::Holding,
    start: 32,
    count: 1,
};

impl Pre {
    fn is_in_range_table(self, param: &Param) -> bool {
        self == Self::Temperature && param.name == "range"
    }
}

impl Driver for Pre {
    fn learn<'a>(&'a self, unit: Unit<'a>, param: &'a Param) -> Task<'a, Result<Learnt>> {
        Box::pin(async move {
            if *self != Self::Temperature || param.key != TABLE_IN_DOUBT {
                return Ok(Learnt::Nothing);
            }
            let is_in_doubt = unit.station().protocol == Protocol::Modbus
                && unit.probe(&SKIPPED_REGISTER).await?.is_some();
            Ok(Learnt::Value(is_in_doubt.into()))
        })
    }

    fn learnt_with_settings(&self) -> &'static [&'static str] {
        &[TABLE_IN_DOUBT]
    }

    fn prerequisites(&self, param: &Param) -> Vec<String> {
        if self.is_in_range_table(param) {
            vec![TABLE_IN_DOUBT.into()]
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
            let is_unsettled =
                known.get(TABLE_IN_DOUBT).is_on() && !known.get("range_table_confirmed").is_on();
            if self.is_in_range_table(param) && is_unsettled {
                return Err(param.blame(text!("write.range-table-in-doubt")).into());
            }
            Ok(None)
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
