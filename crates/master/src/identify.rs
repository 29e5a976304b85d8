//! Who is at a station. A model is named only on all the evidence that its description asks for.

use crate::bus::{Ask, Patience, Priority, silence};
use crate::module::{Memo, Module, place_key};
use crate::{Code, ModuleId, ModuleView, Result, Session};
use alloc::format;
use alloc::rc::Rc;
use alloc::string::{String, ToString};
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{Cell, Description, Family, Param, Raw, Value, Values, order_code};
use busbench_link::Medium;
use busbench_protocol::modbus::Table;
use busbench_protocol::{Answer, Line, Protocol, Station};
use busbench_text::text;

const STATIONS_REMEMBERED: usize = 64;

/// What one station has said so far: each cell, and its content unless it was refused.
pub(crate) struct Inquiry {
    pub station: Station,
    priority: Priority,
    seen: Vec<(Cell, Option<Raw>)>,
}

impl Inquiry {
    pub fn new(station: Station, priority: Priority) -> Self {
        Self {
            station,
            priority,
            seen: Vec::new(),
        }
    }

    /// Starts from the answer to a probe. `None` if that answer shows that no such module is there.
    pub fn from_probe(
        station: Station,
        priority: Priority,
        cell: Cell,
        answer: Answer,
    ) -> Option<Self> {
        // A Modbus device may object to an ObjectNet frame, and a gateway speaks for absent ones.
        if matches!(
            (station.protocol, &answer),
            (Protocol::ObjectNet, Answer::Refused(_)) | (_, Answer::Refused(10 | 11))
        ) {
            return None;
        }
        let content = cell.content(station.address, answer);
        Some(Self {
            station,
            priority,
            seen: [(cell, content)].into(),
        })
    }

    /// `None` if it has not been asked.
    fn content(&self, param: &Param) -> Option<Option<Raw>> {
        let own = &param.place(self.station.protocol)?.cell;
        let mut covering = self
            .seen
            .iter()
            .filter(|(cell, _)| cell.covers(own))
            .peekable();
        covering.peek()?;
        Some(covering.find_map(|(cell, content)| cell.part(content.as_ref()?, own)))
    }
}

impl Session {
    /// Identifies the module at `station` without scanning. Stop bits and a DCON checksum are found out.
    pub async fn add(&self, station: Station) -> Result<ModuleView> {
        let is_sane = (300..=4_000_000).contains(&station.line.baud)
            && (station.address > 0 || station.protocol == Protocol::Dcon);
        if !is_sane
            || self.bus.medium() == Medium::ModbusTcp && station.protocol != Protocol::Modbus
        {
            return Err(text!("module.bad-station", station = station.to_string()).into());
        }
        let module = self
            .enlist(self.call(self.reachable(station), true).await?)
            .await?;
        Ok(self.module_view(&module))
    }

    /// Has the unknown device `id` follow one of the user's descriptions, or none.
    pub async fn assign(&self, id: ModuleId, model: Option<&str>) -> Result<ModuleView> {
        let module = self.module(id)?;
        let is_built_in = |model: &str| {
            !self
                .engine
                .catalog()
                .added()
                .iter()
                .any(|own| own.model == model)
        };
        if module
            .description
            .as_ref()
            .is_some_and(|own| own.family.is_some() && own.named_by.is_none())
            || model.is_some_and(is_built_in)
        {
            return Err(text!("module.cannot-assign").into());
        }
        let station = module.station.get();
        self.engine
            .storage
            .keep(&self.assignment_key(station), &model)
            .await;
        self.add(station).await
    }

    /// The reads that any known model answers, the most telling first.
    pub(crate) fn probes(&self, protocol: Protocol) -> Vec<Cell> {
        let registers = Cell::Registers {
            table: Table::Holding,
            start: 0,
            count: 2,
        };
        let mut cells: Vec<Cell> = (protocol == Protocol::Modbus)
            .then_some(registers)
            .into_iter()
            .collect();
        for description in self
            .engine
            .catalog()
            .all()
            .filter(|own| own.named_by.is_none() && own.protocols.contains(&protocol))
        {
            let first = description
                .evidence
                .first()
                .and_then(|(key, _)| description.param(key)?.place(protocol));
            cells.extend(
                first
                    .map(|place| place.cell.clone())
                    .filter(|new| !cells.iter().any(|cell| cell.covers(new))),
            );
        }
        cells
    }

    /// Gets any answer from `station`, trying each framing that it could have.
    pub(crate) async fn call(&self, station: Station, is_patient: bool) -> Result<Inquiry> {
        let checksums: &[bool] = if station.protocol == Protocol::Dcon {
            &[station.checksum, !station.checksum]
        } else {
            &[false]
        };
        let mut failure = silence(station);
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
        for (stop_bits, patience) in rounds {
            for cell in self.probes(station.protocol) {
                for &checksum in checksums {
                    let station = self.reachable(Station {
                        checksum,
                        line: Line {
                            stop_bits,
                            ..station.line
                        },
                        ..station
                    });
                    let Some(query) = cell.read_query(station) else {
                        continue;
                    };
                    match self
                        .bus
                        .exchange_raw(Ask::probe(station, query, Priority::Command, patience))
                        .await
                    {
                        Ok(answer) => {
                            return Inquiry::from_probe(station, Priority::Command, cell, answer)
                                .ok_or(failure);
                        }
                        Err(error) if error.code == Code::Garbled => failure = error,
                        Err(error) if error.code == Code::Timeout => {}
                        Err(error) => return Err(error),
                    }
                }
            }
        }
        Err(failure)
    }

    /// Names the module that has answered, and lists it unless it is listed already.
    pub(crate) async fn enlist(&self, mut inquiry: Inquiry) -> Result<Rc<Module>> {
        let description = self.recognise(&mut inquiry).await?;
        let mut values = Values::default();
        let mut station = inquiry.station;
        if let Some(description) = &description {
            let framing = ["line.stop_bits", "line.parity"]
                .into_iter()
                .find(|key| description.param(key).is_some());
            let framing = framing.filter(|_| station.line.stop_bits == 2);
            let evidence = description.evidence.iter().map(|(key, _)| key.as_str());
            for key in evidence
                .chain(["serial"])
                .chain(framing)
                .chain(description.named_by.as_deref())
            {
                self.inquire(&mut inquiry, description, key, 3, &mut values)
                    .await?;
            }
            if description
                .param("serial")
                .is_some_and(|serial| serial.is_readable_on(station.protocol))
                && !values.contains("serial")
            {
                return Err(silence(station));
            }
            if description.family.is_some() {
                station.line.stop_bits = if framing.is_some() {
                    description.station_of(&values, station).line.stop_bits
                } else {
                    1
                };
            }
        }
        if description.as_ref().is_none_or(|own| own.family.is_none())
            && station.line.stop_bits == 2
        {
            station = self
                .call(
                    Station {
                        line: Line {
                            stop_bits: 1,
                            ..station.line
                        },
                        ..station
                    },
                    false,
                )
                .await
                .map_or(station, |again| again.station);
        }
        let module = self.list(description, self.reachable(station), values);
        self.remember_station(module.station.get()).await;
        self.meet_watchdog(&module).await;
        Ok(module)
    }

    /// Whether the module at `inquiry`'s station is this very one. Fails if nothing answers.
    pub(crate) async fn is_same(
        &self,
        module: &Module,
        inquiry: &mut Inquiry,
        tries: u8,
    ) -> Result<bool> {
        let Some(description) = &module.description else {
            return Ok(true);
        };
        let mut values = Values::default();
        let keys = description
            .evidence
            .iter()
            .map(|(key, _)| key.as_str())
            .chain(module.serial.map(|_| "serial"));
        for key in keys {
            if !self
                .inquire(inquiry, description, key, tries, &mut values)
                .await?
            {
                return Err(silence(inquiry.station));
            }
            let evidence = description.evidence.iter().find(|(own, _)| own == key);
            let is_right = match evidence {
                Some((_, evidence)) => {
                    description.is_evidence(key, evidence, values.get(key), inquiry.station)
                }
                None => values.get(key).number() == module.serial.map(f64::from),
            };
            // Line settings that wait for a power-up make the line word differ from where it answers.
            let may_differ = key.starts_with("line.") && module.serial.is_some();
            if !is_right && !may_differ {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Makes sure that the module was not swapped. If it was, the newcomer is listed in its place.
    pub(crate) async fn verify(
        &self,
        module: &Module,
        priority: Priority,
        tries: u8,
    ) -> Result<()> {
        let mut inquiry = Inquiry::new(module.station.get(), priority);
        if !self.is_same(module, &mut inquiry, tries).await? {
            let news = text!(
                "module.swapped",
                model = module.title(),
                station = inquiry.station.to_string()
            );
            self.notify(news.clone());
            self.forget(module.id);
            self.enlist(inquiry).await?;
            return Err(news.into());
        }
        if module.is_suspect.replace(false) {
            module.distrust_settings();
        }
        Ok(())
    }

    pub(crate) fn remembered_stations(&self) -> Vec<Station> {
        self.engine
            .storage
            .get(&format!("stations/{}", self.scope()))
            .unwrap_or_default()
    }

    pub(crate) async fn remember_station(&self, station: Station) {
        let mut stations = self.remembered_stations();
        if !stations.contains(&station) && !self.bus.medium().is_network() {
            stations.insert(0, station);
            stations.truncate(STATIONS_REMEMBERED);
            self.engine
                .storage
                .keep(&format!("stations/{}", self.scope()), &stations)
                .await;
        }
    }

    fn assignment_key(&self, station: Station) -> String {
        format!("assigned/{}/{}", self.scope(), place_key(station))
    }

    async fn recognise(&self, inquiry: &mut Inquiry) -> Result<Option<Arc<Description>>> {
        let station = inquiry.station;
        let assigned: Option<String> = self
            .engine
            .storage
            .get(&self.assignment_key(station))
            .flatten();
        let assigned = assigned.and_then(|model| self.engine.catalog().get(&model).cloned());
        let speaks = |own: &&Arc<Description>| {
            own.protocols.contains(&station.protocol) && !own.evidence.is_empty()
        };
        let mut candidates: Vec<Arc<Description>> = self
            .engine
            .catalog()
            .all()
            .filter(speaks)
            .cloned()
            .collect();
        // What the probe's answer already speaks for or against costs nothing to try.
        let is_asked = |inquiry: &Inquiry, own: &Description| {
            own.param(&own.evidence[0].0)
                .is_some_and(|first| inquiry.content(first).is_some())
        };
        candidates.sort_by_key(|own| (own.named_by.is_some(), !is_asked(inquiry, own)));
        'candidates: for description in candidates {
            if description.named_by.is_some() && assigned.is_some() {
                break;
            }
            let mut values = Values::default();
            for (index, (key, evidence)) in description.evidence.iter().enumerate() {
                self.inquire(
                    inquiry,
                    &description,
                    key,
                    if index == 0 { 2 } else { 3 },
                    &mut values,
                )
                .await?;
                if !description.is_evidence(key, evidence, values.get(key), station) {
                    continue 'candidates;
                }
            }
            return Ok(Some(description));
        }
        Ok(assigned)
    }

    /// Puts the value of `key` into `values`, asking for it if need be. False if it got no answer.
    async fn inquire(
        &self,
        inquiry: &mut Inquiry,
        description: &Description,
        key: &str,
        tries: u8,
        values: &mut Values,
    ) -> Result<bool> {
        let (station, protocol) = (inquiry.station, inquiry.station.protocol);
        let Some(param) = description
            .param(key)
            .filter(|param| param.is_readable_on(protocol) && param.select.is_none())
        else {
            return Ok(true);
        };
        let needs = param.needs(protocol);
        let params: Vec<&Param> = needs
            .iter()
            .filter_map(|key| description.param(key))
            .chain([param])
            .collect();
        let unasked: Vec<&Param> = params
            .iter()
            .copied()
            .filter(|param| inquiry.content(param).is_none())
            .collect();
        let mut is_answered = true;
        for read in description.plan(protocol, &unasked) {
            let Some(query) = read.cell.read_query(station) else {
                continue;
            };
            let answer = match self
                .bus
                .exchange_raw(Ask::probe(
                    station,
                    query,
                    inquiry.priority,
                    Patience::Tries(tries),
                ))
                .await
            {
                Err(error) if error.is_unanswered() => None,
                answer => {
                    Some(answer?).filter(|answer| !matches!(answer, Answer::Refused(10 | 11)))
                }
            };
            is_answered &= answer.is_some();
            let content = answer.and_then(|answer| read.cell.content(station.address, answer));
            inquiry.seen.push((read.cell, content));
        }
        for param in params {
            if let Some(value) = inquiry
                .content(param)
                .flatten()
                .and_then(|raw| param.decode(protocol, &raw, values).ok())
            {
                values.set(&param.key, value);
            }
        }
        Ok(is_answered)
    }

    fn list(
        &self,
        description: Option<Arc<Description>>,
        station: Station,
        values: Values,
    ) -> Rc<Module> {
        let found = Module::new(
            ModuleId(self.next_number() as u32),
            description,
            station,
            values,
        );
        if let Some(listed) = self.module_at(station) {
            let is_same_model = listed.description.as_ref().map(Arc::as_ptr)
                == found.description.as_ref().map(Arc::as_ptr);
            if is_same_model && listed.serial == found.serial {
                listed.station.set(station);
                listed.failures.set(0);
                return listed;
            }
            self.forget(listed.id);
        }
        let memo: Memo = self
            .engine
            .storage
            .get(&found.memo_key(self.scope()))
            .unwrap_or_default();
        if let (Some(description), Value::Text(code)) = (
            found
                .description
                .as_ref()
                .filter(|own| own.family == Some(Family::WadEco)),
            memo.stated.get("order_code"),
        ) {
            let ranges = order_code::ranges(description, code, &memo.stated).unwrap_or_default();
            ranges
                .iter()
                .for_each(|(key, value)| found.set(key, value.clone()));
        }
        memo.stated
            .iter()
            .for_each(|(key, value)| found.set(key, value.clone()));
        found.labels.replace(memo.labels);
        let found = Rc::new(found);
        self.modules.borrow_mut().push(found.clone());
        found
    }
}
