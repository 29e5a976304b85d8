//! MicroL: the RIO-AO6, on Modbus.

mod calibration;
mod driver;
mod family;
mod formats;
mod simulated;

use crate::{FamilyCode, Maker};

struct Rio;

pub(crate) const MAKER: Maker = Maker {
    models: &[description!("rio-ao6")],
    parts: &[],
    families: &[FamilyCode {
        driver: &Rio,
        simulate: simulated::new,
    }],
};
