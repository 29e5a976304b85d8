//! Asking a device that no description names what it is. It only reads.

use super::{Identifier, Inquiry, Module};
use crate::bus::Priority;
use crate::error::Result;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{Description, Kind, Role, Value, Values};
use busbench_protocol::Protocol;
use busbench_text::{Text, number, text};
use serde::{Deserialize, Serialize};

/// Function 43/14, for the basic objects.
const READ_IDENTIFICATION: [u8; 4] = [0x2B, 0x0E, 1, 0];
const REPORT_SERVER_ID: [u8; 1] = [17];
/// A device that is silent about what it lacks would make a second try at each of these slow.
const TRIES: u8 = 1;
const LONGEST_NAME: usize = 60;
/// Fewer printable bytes in a row may be any number.
const SHORTEST_NAME: usize = 4;

/// What an unknown device has said of itself, and what it resembles.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Introduction {
    pub name: Option<Text>,
    /// Each with its label.
    pub facts: Vec<(Text, Text)>,
    /// Models for the user to confirm.
    pub looks_like: Vec<String>,
}

/// Whether a Modbus frame is one of the questions that are asked here.
pub(crate) fn asks_name(frame: &[u8]) -> bool {
    let pdu = busbench_protocol::modbus::rtu::open(frame).map(|(_, pdu)| pdu);
    pdu == Some(&READ_IDENTIFICATION) || pdu == Some(&REPORT_SERVER_ID)
}

impl Module {
    pub fn needs_introduction(&self) -> bool {
        self.description.is_none() && self.known.borrow().introduction.is_none()
    }
}

impl Identifier<'_> {
    /// Gives the module as it is listed afterwards, which is by its model if the library has that.
    pub async fn introduce(self, module: Rc<Module>, priority: Priority) -> Result<Rc<Module>> {
        let lock = module.lock(priority).await;
        if !module.needs_introduction() || module.is_forgotten.get() {
            drop(lock);
            return self.roster.get(module.id);
        }
        let connection = &self.roster.connection;
        let mut inquiry = Inquiry::new(connection, module.station.get(), priority);
        let (library, plates): (Vec<Arc<Description>>, _) = {
            let catalog = connection.catalog();
            let models = catalog.added().iter().chain(catalog.library());
            (models.cloned().collect(), catalog.name_plates().to_vec())
        };
        let speaks_it = |own: &&Arc<Description>| own.protocols.contains(&module.protocol());

        let mut introduction = Introduction::default();
        for model in library.iter().filter(speaks_it) {
            if inquiry
                .shows(connection, model, &model.evidence, TRIES)
                .await?
            {
                module.check_still_at(inquiry.station)?;
                return self
                    .list_as(inquiry, Some(model.clone()), super::Naming::Recognised)
                    .await;
            }
            if inquiry
                .shows(connection, model, &model.likeness, TRIES)
                .await?
            {
                introduction.looks_like.push(model.model.clone());
            }
        }
        if module.protocol() == Protocol::Modbus {
            self.ask_standard_names(&module, priority, &mut introduction)
                .await?;
        }
        for plate in plates.iter().filter(speaks_it) {
            if inquiry
                .shows(connection, plate, &plate.likeness, TRIES)
                .await?
            {
                self.read_plate(&mut inquiry, plate, &mut introduction)
                    .await?;
            }
        }
        module.known.borrow_mut().introduction = Some(introduction);
        drop(lock);
        Ok(module)
    }

    /// These functions go only to an address that has answered: some firmware objects to one that
    /// it does not know, whoever it is for.
    async fn ask_standard_names(
        self,
        module: &Module,
        priority: Priority,
        introduction: &mut Introduction,
    ) -> Result<()> {
        let (bus, station) = (&self.roster.connection.bus, module.station.get());
        if let Some(data) = bus
            .read_unusual(station, &READ_IDENTIFICATION, priority)
            .await?
        {
            let objects = identification_objects(&data);
            let labels = [
                text!("label.maker"),
                text!("introduction.product"),
                text!("label.version"),
            ];
            let name = objects[..2].join(" ");
            if !name.trim().is_empty() {
                introduction.name = Some(name.trim().into());
            }
            for (label, object) in labels.into_iter().zip(objects) {
                if !object.is_empty() {
                    introduction.facts.push((label, object.into()));
                }
            }
        }
        if let Some(data) = bus
            .read_unusual(station, &REPORT_SERVER_ID, priority)
            .await?
            && let [_count, id @ ..] = &data[..]
        {
            let runs = id.split(|byte| !(b' '..=b'~').contains(byte));
            let name = printable(runs.max_by_key(|run| run.len()).unwrap_or_default());
            let shown = if name.len() >= SHORTEST_NAME {
                introduction.name.get_or_insert_with(|| Text::from(&name));
                name
            } else {
                number::hex(id)
            };
            introduction
                .facts
                .push((text!("introduction.server-id"), shown.into()));
        }
        Ok(())
    }

    async fn read_plate(
        self,
        inquiry: &mut Inquiry,
        plate: &Description,
        introduction: &mut Introduction,
    ) -> Result<()> {
        let mut values = Values::default();
        for param in plate.with_role(Role::Info) {
            inquiry
                .ask(
                    &self.roster.connection,
                    plate,
                    &param.key,
                    TRIES,
                    &mut values,
                )
                .await?;
            let value = values.get(&param.key);
            if *value == Value::None || value.text() == Some("") {
                continue;
            }
            let shown = param.show(value, &values);
            if plate.named_by.as_ref() == Some(&param.key) {
                introduction.name.get_or_insert_with(|| match param.kind {
                    Kind::Text => shown.clone(),
                    _ => text!("module.type", maker = &plate.maker, code = &shown),
                });
            }
            let label = text!("value.blame", label = &plate.model, cause = &param.label);
            introduction.facts.push((label, shown));
        }
        Ok(())
    }
}

/// The maker, the product and the revision. Each is empty if it was not given.
fn identification_objects(data: &[u8]) -> [String; 3] {
    // The type, the code, the conformity, whether more follows, the next object and their count.
    const HEAD: usize = 6;
    let mut objects = <[String; 3]>::default();
    let mut rest = data.get(HEAD..).unwrap_or_default();
    while let [id, length, after @ ..] = rest
        && let Some((object, after)) = after.split_at_checked((*length).into())
    {
        if let Some(slot) = objects.get_mut(usize::from(*id)) {
            *slot = printable(object);
        }
        rest = after;
    }
    objects
}

fn printable(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    let letters = text
        .chars()
        .filter(|&letter| !letter.is_control() && letter != char::REPLACEMENT_CHARACTER);
    letters.take(LONGEST_NAME).collect::<String>().trim().into()
}
