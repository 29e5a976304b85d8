//! The steps from one station to another, and finding the module after each.

use crate::bus::{Ask, Patience, Priority};
use crate::control::Permit;
use crate::module::Module;
use crate::read::Reading;
use crate::{Code, Result, Session};
use alloc::string::ToString;
use alloc::vec::Vec;
use busbench_devices::{Family, Param, Read};
use busbench_protocol::Station;
use busbench_text::{Text, text};

/// The orders in which line parameters may be changed, for a module that takes them one by one.
const ORDERS: [[&str; 6]; 3] = [
    [
        "line.address",
        "line.baud",
        "line.parity",
        "line.stop_bits",
        "line.protocol",
        "line.checksum",
    ],
    [
        "line.baud",
        "line.parity",
        "line.stop_bits",
        "line.address",
        "line.protocol",
        "line.checksum",
    ],
    [
        "line.protocol",
        "line.address",
        "line.baud",
        "line.parity",
        "line.stop_bits",
        "line.checksum",
    ],
];

impl Session {
    /// The stations that the module passes, one for each write, all valid and none taken.
    pub(super) async fn route_to(&self, module: &Module, target: Station) -> Result<Vec<Station>> {
        let (description, start) = (module.described()?, module.station.get());
        if description.family.is_some_and(|family| family.is_akon()) {
            // The line word is trusted only if it says where the module is answering.
            self.fetch_keys(module, &["line.address", "line.baud"], Reading::COMMAND)
                .await?;
            let is_packed = self.bus.medium().is_network()
                || module.value("line.baud") == *description.line_values(start).get("line.baud");
            if module.value("line.address").number() != Some(start.address.into())
                || !is_packed
                    && (Station {
                        address: start.address,
                        ..target
                    }) != start
            {
                return Err(text!("relocate.address-only").into());
            }
            return Ok([target].into());
        }
        let wanted = description.line_values(target);
        let mut refusal = text!("relocate.unsupported", model = &description.model).into();
        for order in ORDERS {
            let (mut values, mut route) = (description.line_values(start), Vec::new());
            for key in order.into_iter().filter(|key| wanted.contains(key)) {
                values.set(key, wanted.get(key).clone());
                let stop = description.station_of(&values, start);
                route.extend((stop != *route.last().unwrap_or(&start)).then_some(stop));
            }
            match route.iter().try_for_each(|&stop| {
                description
                    .check_station(stop)
                    .map_err(Into::into)
                    .and(self.check_listed_vacancy(module, stop))
            }) {
                Ok(()) => return Ok(route),
                Err(error) => refusal = error,
            }
        }
        Err(refusal)
    }

    /// Writes the line parameters in which `stop` differs, and finds the module again.
    pub(super) async fn step_to(
        &self,
        module: &Module,
        stop: Station,
        permit: Permit,
    ) -> Result<()> {
        let description = module.described()?;
        let wanted = description.line_values(stop);
        let mut attempts = 0;
        loop {
            let here = module.station.get();
            let params: Vec<&Param> = ORDERS[0]
                .iter()
                .filter_map(|key| description.param(key))
                .filter(|param| param.is_readable_on(here.protocol))
                .collect();
            self.fetch(module, &params, Reading::COMMAND).await?;
            let is_bare = module
                .value("line.baud")
                .text()
                .is_some_and(|baud| baud.starts_with("0x"));
            let may_change = |param: &Param| {
                param.key == "line.address" || !is_bare && !self.bus.medium().is_network()
            };
            let changed: Vec<&Param> = params
                .into_iter()
                .filter(|param| {
                    may_change(param) && module.value(&param.key) != *wanted.get(&param.key)
                })
                .collect();
            let Some(cell) = changed
                .first()
                .and_then(|param| param.place(here.protocol))
                .map(|place| &place.cell)
            else {
                return Ok(());
            };
            attempts += 1;
            if attempts > ORDERS[0].len() + 2 {
                return Err(
                    Code::Mismatch.because(text!("relocate.ignored", station = here.to_string()))
                );
            }

            let mut raw = self
                .read_cell(
                    module,
                    &Read {
                        cell: cell.clone(),
                        select: None,
                    },
                    Reading::COMMAND,
                )
                .await?;
            for param in changed.iter().filter(|param| {
                param
                    .place(here.protocol)
                    .is_some_and(|place| place.cell == *cell)
            }) {
                raw = param.encode(
                    here.protocol,
                    wanted.get(&param.key),
                    Some(&raw),
                    &module.values(),
                )?;
            }
            let query = cell
                .write_query(here, &raw, description.single_write)
                .ok_or_else(|| text!("value.read-only"))?;
            let guard = || self.honour(permit).inspect(|()| module.is_moving.set(true));
            let ask = Ask {
                patience: Patience::Long,
                also_from: Some(stop.address),
                ..Ask::write(here, query, Priority::Command, &guard)
            };
            let sent = self.bus.exchange(ask).await;
            let places: &[Station] = if description.family == Some(Family::Rio) {
                &[here]
            } else {
                &[stop, here]
            };
            let found = self.search(module, places).await;
            module.is_moving.set(false);
            match (sent, found) {
                (Err(error), _) if !error.is_unanswered() => return Err(error),
                (_, Err(error)) => {
                    return Err(
                        Code::OutcomeUnknown.because(text!("relocate.lost", cause = error.text))
                    );
                }
                _ => {}
            }
        }
    }

    /// Finds this very module at one of `places`, and makes that its station.
    pub(super) async fn search(&self, module: &Module, places: &[Station]) -> Result<()> {
        // The second round is for a module that restarts, or answers slowly.
        for is_patient in [false, true] {
            for &place in places {
                let found = async {
                    let mut inquiry = self.call(self.reachable(place), is_patient).await?;
                    Ok::<_, crate::Error>(
                        self.is_same(module, &mut inquiry, 3)
                            .await?
                            .then_some(inquiry.station),
                    )
                };
                match found.await {
                    Ok(Some(station)) => {
                        let before = module.station.replace(Station {
                            line: self.reachable(place).line,
                            ..station
                        });
                        if !before.is_like(station) {
                            self.bus.health.borrow_mut().forget(before);
                            self.module_at_other(module)
                                .into_iter()
                                .for_each(|dead| self.forget(dead));
                        }
                        module.failures.set(0);
                        module.is_suspect.set(false);
                        module.distrust_settings();
                        return Ok(());
                    }
                    Err(error) if !error.is_unanswered() => {
                        module.is_suspect.set(true);
                        return Err(error);
                    }
                    _ => {}
                }
            }
        }
        module.is_suspect.set(true);
        Err(Code::Timeout.because(text!(
            "relocate.not-found",
            places = places
                .iter()
                .map(|place| place.to_string())
                .collect::<Text>()
        )))
    }
}
