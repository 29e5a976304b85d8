//! Priborenergo: the PRE-4AO, the PRE-8AI and the temperature modules, on Modbus and DCON.

mod calibration;
mod dcon_formats;
mod driver;
mod family;
mod range_layout;
mod simulated;
mod simulated_calibration;

use crate::{FamilyCode, Maker};

/// The models that share their code.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pre {
    /// The PRE-8AI, and any model whose registers are not published.
    Other,
    /// The PRE-4AO.
    Outputs,
    /// The PRE-8TI, PRE-8TR, PRE-4TI and PRE-4TR.
    Temperature,
}

/// What a PRE-4AO's `calibration_step` takes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CalibrationStep {
    TrimZero = 0xA1,
    TrimTop = 0xB2,
    Commit = 0xC3,
    Abandon = 0xD4,
}

/// The level of the second trim, in volts.
const CALIBRATION_TOP: f64 = 10.0;
/// After this long from the first step, the module abandons a calibration.
const CALIBRATION_TIME: core::time::Duration = core::time::Duration::from_secs(300);

pub(crate) const MAKER: Maker = Maker {
    models: &[
        description!("pre-4ao"),
        description!("pre-8ai"),
        description!("pre-8ti"),
        description!("pre-8tr"),
        description!("pre-4ti"),
        description!("pre-4tr"),
        description!("pre-4ai-2ao"),
        description!("pre-other"),
    ],
    parts: &[
        description!(part "pre"),
        description!(part "pre-framing"),
        description!(part "pre-watchdog"),
        description!(part "pre-temperature"),
    ],
    families: &[
        FamilyCode {
            driver: &Pre::Other,
            simulate: simulated::inputs,
        },
        FamilyCode {
            driver: &Pre::Outputs,
            simulate: simulated::outputs,
        },
        FamilyCode {
            driver: &Pre::Temperature,
            simulate: simulated::inputs,
        },
    ],
};
