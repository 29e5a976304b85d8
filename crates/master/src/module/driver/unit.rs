use crate::bus::{Ask, Patience};
use crate::error::{Code, Result};
use crate::module::write::Selector;
use crate::module::{Reader, Reading, Writer, ping};
use alloc::vec::Vec;
use busbench_devices::{Cell, Description, Param, Raw, Value, Values};
use busbench_link::Instant;
use busbench_protocol::Station;
use core::ops::Deref;
use core::time::Duration;

/// A question whose answer may well be silence is not worth the longest wait.
const DOUBTFUL_TRIES: u8 = 2;
const SILENCES_TO_TELL: usize = 2;

/// One module, for a driver to read.
#[derive(Clone, Copy)]
pub struct Unit<'a> {
    reader: Reader<'a>,
    description: &'a Description,
}

impl<'a> Unit<'a> {
    pub(crate) fn new(reader: Reader<'a>) -> Result<Self> {
        Ok(Self {
            reader,
            description: reader.module.described()?,
        })
    }

    pub fn description(self) -> &'a Description {
        self.description
    }

    pub fn param(self, key: &str) -> Result<&'a Param> {
        Ok(self.description.require(key)?)
    }

    pub fn station(self) -> Station {
        self.reader.module.station.get()
    }

    /// Behind a gateway, the line in [`Self::station`] is a placeholder.
    pub fn is_behind_gateway(self) -> bool {
        self.reader.module.connection.is_network()
    }

    /// As last read.
    pub fn value(self, key: &str) -> Value {
        self.reader.module.value(key)
    }

    /// Keeps something that was found out, for as long as the module is listed.
    pub fn note(self, key: &str, value: Value) {
        self.reader.module.set(key, value);
    }

    /// Reads from the wire into [`Self::value`].
    pub async fn read(self, keys: &[&str]) -> Result<()> {
        self.reader.fetch_keys(keys).await
    }

    /// What the cells of `params` hold, undecoded, in the order of their requests.
    pub async fn contents(self, params: &[&Param]) -> Result<Vec<Raw>> {
        let protocol = self.station().protocol;
        let mut contents = Vec::new();
        for read in self.description.plan(protocol, params) {
            let raw = self.reader.cell(&read).await?;
            contents.extend(
                params
                    .iter()
                    .filter_map(|param| read.cell.part(&raw, &param.place(protocol)?.cell)),
            );
        }
        Ok(contents)
    }

    /// Writes `choice` to `selector` and reads `item`, with nothing between. It needs control
    /// unless [`super::Driver::selectors_are_harmless`].
    pub async fn select_and_read(self, selector: &Cell, choice: &Raw, item: &Cell) -> Result<Raw> {
        let selector = Selector::of_cell(self.reader.module, selector, choice)?;
        self.reader
            .cell_after(Some(&selector), item, DOUBTFUL_TRIES)
            .await
    }

    /// Reads a cell that the module may lack. `None` if it refuses, or keeps silent twice over while it
    /// answers for other registers.
    pub async fn probe(self, cell: &Cell) -> Result<Option<Raw>> {
        let Reader { module, how } = self.reader;
        let station = self.station();
        let Some(query) = cell.read_query(station) else {
            return Ok(None);
        };
        for _ in 0..SILENCES_TO_TELL {
            let ask = Ask {
                guard: &|| module.check_still_at(station),
                ..Ask::probe(
                    station,
                    query.clone(),
                    how.priority,
                    Patience::Tries(DOUBTFUL_TRIES),
                )
            };
            match module.connection.bus.exchange(ask).await {
                Ok(answer) => return Ok(cell.content(station.address, answer)),
                Err(error) if error.code == Code::NoSuchRegister => return Ok(None),
                Err(error) if error.code == Code::Timeout => ping(module, how.priority).await?,
                Err(error) => return Err(error),
            }
        }
        // Silence from a place that it has left says nothing of its registers.
        module.check_still_at(station)?;
        Ok(None)
    }

    /// A copy of every value as last read.
    pub fn values(self) -> Values {
        self.reader.module.values().clone()
    }

    pub fn now(self) -> Instant {
        self.reader.module.connection.now()
    }

    pub async fn sleep(self, duration: Duration) {
        self.reader.module.connection.sleep(duration).await;
    }
}

/// A [`Unit`] that can also be written to, for as long as the user's permit holds.
#[derive(Clone, Copy)]
pub struct WritableUnit<'a> {
    unit: Unit<'a>,
    writer: Writer<'a>,
}

impl<'a> WritableUnit<'a> {
    pub(crate) fn new(writer: Writer<'a>) -> Result<Self> {
        Ok(Self {
            unit: Unit::new(writer.module.reader(Reading::COMMAND))?,
            writer,
        })
    }

    /// Writes one value, and reads it back if it can be read. The lock is not opened for it.
    pub async fn write(self, key: &str, value: impl Into<Value>) -> Result<()> {
        self.writer.write_one(self.param(key)?, &value.into()).await
    }

    /// Writes one value without reading it back, up to `tries` times until it is acknowledged.
    pub async fn send(self, key: &str, value: impl Into<Value>, tries: u8) -> Result<()> {
        self.writer
            .send_unverified(self.param(key)?, &value.into(), tries)
            .await
    }
}

impl<'a> Deref for WritableUnit<'a> {
    type Target = Unit<'a>;

    fn deref(&self) -> &Unit<'a> {
        &self.unit
    }
}
