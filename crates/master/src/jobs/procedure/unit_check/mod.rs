//! Finding out how far one unit agrees with our reading of its manual.

mod findings;
mod meter;
mod report;
mod tape;

pub use report::{Exchange, UnitCheck, UnitFinding};

use super::sitting::Workplace;
use super::{Count, Operator};
use crate::error::Result;
use crate::module::{Module, ModuleId, Reading, Survey};
use alloc::vec::Vec;
use busbench_text::text;
use meter::Measurement;
use tape::Tape;

pub(super) async fn run(
    workplace: Workplace<'_>,
    id: ModuleId,
    with_meter: Option<Operator>,
) -> Result<UnitCheck> {
    let (module, connection) = (workplace.roster.get(id)?, &workplace.roster.connection);
    module.described()?;
    module.check_free()?;
    if module.examined.is_held() {
        return Err(text!("guide.busy").into());
    }
    // Without the poll, the traffic holds the check's own questions and can be replayed.
    let _examined = module.examined.hold();
    module.doubt_everything();
    let stated = module.stated();
    let tape = Tape::new(workplace.roster, &module);
    let measurements = tape
        .record(examine(workplace, &module, with_meter.as_ref()))
        .await?;
    Ok(UnitCheck {
        simulated: connection.is_simulated(),
        unix_ms: connection.unix_ms(),
        model: module.model().unwrap_or_default().into(),
        serial: module.serial,
        station: module.station.get(),
        medium: connection.bus.medium(),
        stated,
        with_meter: with_meter.is_some(),
        meter_readings: measurements.iter().flat_map(Measurement::replies).collect(),
        can_measure: !meter::subjects(&module).is_empty(),
        findings: findings::all(&module, &measurements)?,
        traffic: tape.into_exchanges(),
    })
}

async fn examine(
    workplace: Workplace<'_>,
    module: &Module,
    with_meter: Option<&Operator>,
) -> Result<Vec<Measurement>> {
    let identifier = workplace.roster.identifier();
    let station = module.station.get();
    if identifier.add(station).await?.id != module.id {
        return Err(module.swap_notice().into());
    }
    Survey::new(module, Reading::COMMAND)
        .load(module.driver.selectors_are_harmless())
        .await?;
    let mut measurements = Vec::new();
    if let Some(operator) = with_meter {
        let subjects = meter::subjects(module);
        for (number, subject) in (1..).zip(&subjects) {
            let workplace = Workplace {
                channel: Count {
                    number,
                    of: subjects.len(),
                },
                ..workplace
            };
            measurements.push(meter::measure(workplace, module, subject, operator).await?);
        }
    }
    Ok(measurements)
}
