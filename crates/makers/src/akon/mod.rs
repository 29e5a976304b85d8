//! AKON: WAD-AO-BUS, WAD-AO6-BUS, WAD-AO16-ECO and WAD-STEP-BUS, on Modbus and ObjectNet.

mod driver;
mod eco;
mod family;
mod motor;
mod order_code;
mod ranges;
mod simulated_motor;
mod simulated_outputs;

use crate::{FamilyCode, Maker};

/// The models that share their code.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Akon {
    /// Any model whose registers are not published.
    Other,
    /// WAD-AO-BUS and WAD-AO6-BUS.
    Ao,
    Eco,
    Step,
}

pub(crate) const MAKER: Maker = Maker {
    models: &[
        description!("wad-ao16-eco"),
        description!("wad-ao-bus"),
        description!("wad-ao6-bus"),
        description!("wad-step-bus"),
        description!("wad-aik-bus"),
        description!("akon-other"),
    ],
    parts: &[
        description!(part "akon"),
        description!(part "akon-outputs"),
        description!(part "wad-ao"),
    ],
    families: &[
        FamilyCode {
            driver: &Akon::Other,
            simulate: |state, scatter| simulated_outputs::new(Akon::Other, state, scatter),
        },
        FamilyCode {
            driver: &Akon::Ao,
            simulate: |state, scatter| simulated_outputs::new(Akon::Ao, state, scatter),
        },
        FamilyCode {
            driver: &Akon::Eco,
            simulate: |state, scatter| simulated_outputs::new(Akon::Eco, state, scatter),
        },
        FamilyCode {
            driver: &Akon::Step,
            simulate: |_, _| simulated_motor::new(),
        },
    ],
};
