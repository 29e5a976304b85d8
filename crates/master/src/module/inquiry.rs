//! Questions to a station at which no module need be listed. They only read.

use super::Module;
use super::identity::is_real_serial;
use crate::bus::{Ask, Patience, Priority, USUAL_TRIES, garbage, silence};
use crate::connection::Connection;
use crate::error::{Code, Error, Result, is_busy, is_gateway_silence};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Catalog, Cell, Description, Evidence, Param, Raw, Values};
use busbench_protocol::modbus::Table;
use busbench_protocol::{Answer, Line, Protocol, Query, Station};
use busbench_text::Text;
use core::time::Duration;

/// Most Modbus devices answer this, if only with an exception.
const FIRST_REGISTERS: Cell = Cell::Registers {
    table: Table::Holding,
    start: 0,
    count: 2,
};

/// For devices that have one read function, and are silent to the rest.
const OTHER_TABLES: [Cell; 2] = [
    Cell::Registers {
        table: Table::Input,
        start: 0,
        count: 2,
    },
    Cell::Registers {
        table: Table::Coil,
        start: 0,
        count: 1,
    },
];
/// Long enough for an answer of any length.
const WAIT_FOR_ODD_ANSWER: Duration = Duration::from_millis(250);
/// A device that is silent about what it lacks may answer no probe, and one of these may be missing.
const OWN_CELLS_TRIED: usize = 2;

/// The reads that any known model answers, the most telling first.
pub(crate) fn probes(catalog: &Catalog, protocol: Protocol) -> Vec<Cell> {
    let mut cells = Vec::new();
    if protocol == Protocol::Modbus {
        cells.push(FIRST_REGISTERS);
    }
    for description in catalog.all() {
        if !description.is_catch_all()
            && description.protocols.contains(&protocol)
            && let Some(probe) = description.probe(protocol)
            && !cells.iter().any(|cell| cell.covers(probe))
        {
            cells.push(probe.clone());
        }
    }
    match protocol {
        Protocol::Modbus => cells.extend(OTHER_TABLES),
        // Other makers' DCON modules share no command with ours.
        _ => {
            let plates = catalog.name_plates().iter();
            cells.extend(
                plates
                    .filter_map(|plate| plate.name_cell(protocol))
                    .cloned(),
            );
        }
    }
    cells
}

/// Whether a device is there that gives a malformed answer to `query` every time.
pub(crate) async fn answers_oddly(
    connection: &Connection,
    station: Station,
    query: &Query,
    priority: Priority,
) -> bool {
    let ask = Ask::probe(
        station,
        query.clone(),
        priority,
        Patience::Once(WAIT_FOR_ODD_ANSWER),
    );
    let is_odd = async || {
        connection
            .bus
            .exchange_raw(ask.clone())
            .await
            .is_err_and(|error| error.is_odd_answer())
    };
    is_odd().await && is_odd().await
}

/// Gets any answer from `station`, trying each framing that it could have.
pub(crate) async fn call(
    connection: &Connection,
    station: Station,
    is_patient: bool,
) -> Result<Inquiry> {
    let checksums: &[bool] = match station.protocol {
        Protocol::Dcon => &[station.checksum, !station.checksum],
        _ => &[false],
    };
    // Two stop bits reach a module that is set to either.
    let rounds = [
        (station.line.stop_bits, Patience::Tries(1)),
        (
            2,
            if is_patient {
                Patience::Long
            } else {
                Patience::Tries(1)
            },
        ),
    ];
    let cells = probes(&connection.catalog(), station.protocol);
    // Messages name the station that was asked for, not the framing that was tried last.
    let place = connection.bus.place_of(station);
    let mut failure = silence(place.clone());
    for (stop_bits, patience) in rounds {
        for cell in &cells {
            for &checksum in checksums {
                let line = Line {
                    stop_bits,
                    ..station.line
                };
                let station = connection.reachable(Station {
                    checksum,
                    line,
                    ..station
                });
                let Some(query) = cell.read_query(station) else {
                    continue;
                };
                let ask = Ask::probe(station, query.clone(), Priority::Command, patience);
                match connection.bus.exchange_raw(ask).await {
                    Ok(answer) => {
                        let inquiry = Inquiry {
                            place,
                            ..Inquiry::new(connection, station, Priority::Command)
                        };
                        return inquiry.after_probe(cell.clone(), answer).ok_or(failure);
                    }
                    Err(error)
                        if error.is_odd_answer()
                            && answers_oddly(connection, station, &query, Priority::Command)
                                .await =>
                    {
                        return Ok(Inquiry::of_odd_device(
                            connection,
                            station,
                            Priority::Command,
                        ));
                    }
                    Err(error) if error.code == Code::Garbled => failure = garbage(place.clone()),
                    Err(error) if error.code == Code::Timeout => {}
                    Err(error) => return Err(error),
                }
            }
        }
    }
    Err(failure)
}

/// All that can be asked of a device with no evidence is whether it is still there.
pub(crate) async fn ping(module: &Module, priority: Priority) -> Result<()> {
    let (connection, station) = (&module.connection, module.station.get());
    let mut cells = probes(&connection.catalog(), station.protocol);
    let plain = |param: &&Param| {
        param.is_readable_on(station.protocol)
            && param.select.is_none()
            && !module.lacks(&param.key)
    };
    let own = module
        .params()
        .iter()
        .filter(plain)
        .filter_map(|param| param.place(station.protocol));
    cells.extend(own.take(OWN_CELLS_TRIED).map(|place| place.cell.clone()));
    let mut queries: Vec<Query> = cells
        .iter()
        .filter_map(|cell| cell.read_query(station))
        .collect();
    if let Some(habit) = connection.bus.habits.borrow().of(station) {
        queries.sort_by_key(|query| habit.last_read.as_ref() != Some(query));
    }
    let mut result = Ok(());
    for query in queries {
        match connection
            .bus
            .exchange_raw(Ask::probe(station, query, priority, Patience::Tries(1)))
            .await
        {
            Ok(_) => return Ok(()),
            Err(error) if error.is_odd_answer() => return Ok(()),
            Err(error) => result = Err(error),
        }
    }
    result
}

/// What one station has said so far, so that nothing is asked twice.
pub(crate) struct Inquiry {
    pub station: Station,
    /// What messages call it.
    pub(super) place: Text,
    priority: Priority,
    /// Its answers are malformed, so there is no use in asking.
    pub(super) is_odd: bool,
    /// Each cell, and its content or why there is none.
    seen: Vec<(Cell, Result<Raw>)>,
}

impl Inquiry {
    pub fn new(connection: &Connection, station: Station, priority: Priority) -> Self {
        Self {
            station,
            place: connection.bus.place_of(station),
            priority,
            is_odd: false,
            seen: Vec::new(),
        }
    }

    pub fn of_odd_device(connection: &Connection, station: Station, priority: Priority) -> Self {
        Self {
            is_odd: true,
            ..Self::new(connection, station, priority)
        }
    }

    pub(super) fn probed_table(&self) -> Option<Table> {
        match self.seen.first()? {
            (Cell::Registers { table, .. }, _) => Some(*table),
            _ => None,
        }
    }

    /// Whether the device gives all of `evidence`, of which there is some. The first question gets
    /// `first_tries`, since most candidates fail it, and some devices by silence.
    pub(super) async fn shows(
        &mut self,
        connection: &Connection,
        description: &Description,
        evidence: &[(String, Evidence)],
        first_tries: u8,
    ) -> Result<bool> {
        let mut values = Values::default();
        for (index, (key, evidence)) in evidence.iter().enumerate() {
            let tries = if index == 0 { first_tries } else { USUAL_TRIES };
            self.ask(connection, description, key, tries, &mut values)
                .await?;
            if !description.is_evidence(key, evidence, values.get(key), self.station) {
                return Ok(false);
            }
        }
        Ok(!evidence.is_empty())
    }

    /// Starts from the answer to a probe. `None` if that answer shows that no such module is there.
    pub fn after_probe(mut self, cell: Cell, answer: Answer) -> Option<Self> {
        // A Modbus device may object to an ObjectNet frame, and a gateway speaks for absent ones.
        if let Answer::Refused(code) = answer
            && (self.station.protocol == Protocol::ObjectNet || is_gateway_silence(code))
        {
            return None;
        }

        // "Busy" shows that somebody is there, and nothing of who.
        if !matches!(answer, Answer::Refused(code) if is_busy(code)) {
            self.note(cell, Ok(answer));
        }
        Some(self)
    }

    fn note(&mut self, cell: Cell, answer: Result<Answer>) {
        let content = match answer {
            Ok(Answer::Refused(code)) => Err(Error::refusal(code)),
            Ok(answer) => cell
                .content(self.station.address, answer)
                .ok_or_else(|| silence(self.place.clone())),
            Err(error) if error.code == Code::Garbled => Err(garbage(self.place.clone())),
            Err(_) => Err(silence(self.place.clone())),
        };
        self.seen.push((cell, content));
    }

    /// Whether the module was busy for any question, so that what it is not may not be known.
    pub(super) fn was_hindered(&self) -> bool {
        self.seen.iter().any(|(_, content)| {
            content
                .as_ref()
                .is_err_and(|error| error.code == Code::Busy)
        })
    }

    pub(super) fn has_asked(&self, param: &Param) -> bool {
        param
            .place(self.station.protocol)
            .is_some_and(|place| self.seen.iter().any(|(cell, _)| cell.covers(&place.cell)))
    }

    fn content(&self, param: &Param) -> Result<Raw> {
        let mut failure = silence(self.place.clone());
        let Some(place) = param.place(self.station.protocol) else {
            return Err(failure);
        };
        for (cell, content) in self
            .seen
            .iter()
            .filter(|(cell, _)| cell.covers(&place.cell))
        {
            match content
                .as_ref()
                .map(|content| cell.part(content, &place.cell))
            {
                Ok(Some(part)) => return Ok(part),
                Ok(None) => {}
                Err(error) => failure = error.clone(),
            }
        }
        Err(failure)
    }

    /// Puts the value of `key` into `values`, asking for it if need be. Gives the reason if the module
    /// did not tell, and fails only with the link.
    pub(super) async fn ask(
        &mut self,
        connection: &Connection,
        description: &Description,
        key: &str,
        tries: u8,
        values: &mut Values,
    ) -> Result<Option<Error>> {
        let protocol = self.station.protocol;
        let is_plain_read =
            |param: &&Param| param.is_readable_on(protocol) && param.select.is_none();
        let Some(param) = description.param(key).filter(is_plain_read) else {
            return Ok(None);
        };
        let mut params: Vec<&Param> = param
            .needs(protocol)
            .iter()
            .filter_map(|key| description.param(key))
            .collect();
        params.push(param);
        let unasked: Vec<&Param> = params
            .iter()
            .copied()
            .filter(|param| !self.has_asked(param))
            .collect();
        self.read(connection, description, &unasked, tries).await?;
        for param in params {
            let raw = match self.content(param) {
                Ok(raw) => raw,
                Err(failure) => return Ok(Some(failure)),
            };
            if let Ok(value) = param.decode(protocol, &raw, values) {
                values.set(&param.key, value);
            }
        }
        Ok(None)
    }

    /// Asks for `params` in as few reads as may be. It fails only with the link.
    async fn read(
        &mut self,
        connection: &Connection,
        description: &Description,
        params: &[&Param],
        tries: u8,
    ) -> Result<()> {
        for read in description.plan(self.station.protocol, params) {
            let Some(query) = read.cell.read_query(self.station) else {
                continue;
            };
            let ask = Ask::probe(self.station, query, self.priority, Patience::Tries(tries));
            match connection.bus.exchange_raw(ask).await {
                Err(error) if !error.is_unanswered() => return Err(error),
                answer => self.note(read.cell, answer),
            }
        }
        Ok(())
    }

    /// What the device gives of `params`, which depend on no other value. It fails if the device
    /// is busy or has given nothing, because that shows neither way.
    pub(super) async fn values_of(&mut self, module: &Module, params: &[&Param]) -> Result<Values> {
        let (connection, description) = (&*module.connection, module.described()?);
        self.read(connection, description, params, USUAL_TRIES)
            .await?;
        let mut values = Values::default();
        for &param in params {
            // Some devices refuse a read of several values.
            if self.content(param).is_err() {
                self.read(connection, description, &[param], USUAL_TRIES)
                    .await?;
            }
            match self.content(param) {
                Ok(raw) => {
                    if let Ok(value) = param.decode(self.station.protocol, &raw, &values) {
                        values.set(&param.key, value);
                    }
                }
                Err(error) if error.code == Code::Busy || error.is_unanswered() => {
                    return Err(error);
                }
                Err(_) => break,
            }
        }
        Ok(values)
    }

    /// The serial number that it has given, if that tells it from other units. One that is a number
    /// in `values` has the same form on every protocol.
    pub(super) fn serial(&self, description: &Description, values: &Values) -> Option<Raw> {
        let raw = self
            .content(description.param("serial")?)
            .ok()
            .filter(is_real_serial)?;
        let number = values
            .get("serial")
            .number()
            .filter(|&own| f64::from(own as u32) == own);
        Some(number.map_or(raw, |number| Raw::Dword(number as u32)))
    }

    /// Whether the module at this station is that very one. Only a good answer with other
    /// content says no: silence and exceptions are errors.
    pub async fn finds(&mut self, module: &Module, tries: u8) -> Result<bool> {
        let Some(description) = &module.description else {
            return Ok(true);
        };
        let serial = module.known.borrow().identity.serial.clone();
        let mut values = Values::default();
        for (key, evidence) in description
            .evidence
            .iter()
            .filter(|_| module.has_evidence())
        {
            if let Some(failure) = self
                .ask(&module.connection, description, key, tries, &mut values)
                .await?
            {
                return Err(failure);
            }
            // Line settings that wait for a power-up make the line word differ from where it answers.
            let may_differ = key.starts_with("line.") && serial.is_some();
            if !may_differ && !description.is_evidence(key, evidence, values.get(key), self.station)
            {
                return Ok(false);
            }
        }
        let Some(serial) = serial else {
            return Ok(true);
        };
        if let Some(failure) = self
            .ask(
                &module.connection,
                description,
                "serial",
                tries,
                &mut values,
            )
            .await?
        {
            return Err(failure);
        }
        Ok(self.serial(description, &values) == Some(serial))
    }
}
