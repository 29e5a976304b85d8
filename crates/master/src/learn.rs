//! What the manuals leave to be found out from the module itself.

use crate::bus::{Ask, Patience};
use crate::module::Module;
use crate::read::Reading;
use crate::{Code, Result, Session};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Cell, Family, Param, Raw, Read, Value, Values, channel_key};
use busbench_protocol::modbus::Table;
use busbench_protocol::{Answer, ByteOrder, Protocol};
use busbench_text::text;
use core::time::Duration;

/// Counts per percent that a RIO's integer outputs could plausibly have.
const INTEGER_SCALES: [f64; 6] = [1.0, 10.0, 100.0, 40.95, 327.67, 655.35];
const MOST_RANGES: u32 = 16;

impl Session {
    /// Works out a local parameter, once. One that no procedure knows is left as the user stated it.
    pub(crate) async fn learn(&self, module: &Module, param: &Param, how: Reading) -> Result<()> {
        if module.learned.borrow().contains(&param.key) {
            return Ok(());
        }
        let value = match (
            module.described()?.family,
            param.name.as_str(),
            param.channel,
        ) {
            (Some(Family::Rio), "float_order", _) => self.float_order(module, how).await?,
            (Some(Family::Rio), "integer_scale", _) => self.integer_scale(module, how).await?,
            (Some(Family::WadAo), "fitted_ranges", Some(channel)) => {
                self.fitted_ranges(module, channel, how).await?
            }
            (Some(Family::WadEco), "ticks_per_second", _) => {
                self.ticks_per_second(module, how).await?
            }
            (Some(Family::PreTemperature), "range_table_in_doubt", _) => {
                self.answers_register_32(module, how).await?
            }
            _ => Value::None,
        };
        // The integer scale shows only while an output is off zero, so it is looked for again.
        if value != Value::None || param.name != "integer_scale" {
            module.learned.borrow_mut().insert(param.key.clone());
        }
        if value != Value::None {
            module.set(&param.key, value);
        }
        Ok(())
    }

    /// The undecoded contents of `params`, which one or a few requests hold.
    async fn contents(&self, module: &Module, params: &[&Param], how: Reading) -> Result<Vec<Raw>> {
        let protocol = module.station.get().protocol;
        let mut contents = Vec::new();
        for read in module.described()?.plan(protocol, params) {
            let raw = self.read_cell(module, &read, how).await?;
            contents.extend(
                params
                    .iter()
                    .filter_map(|param| read.cell.part(&raw, &param.place(protocol)?.cell)),
            );
        }
        Ok(contents)
    }

    async fn integer(&self, module: &Module, key: &str, how: Reading) -> Result<u32> {
        Ok(self
            .contents(module, &[module.param(key)?], how)
            .await?
            .first()
            .map_or(0, integer_in))
    }

    /// All of a RIO's floats lie in 0..100, and the wrong order makes them tiny or absurd.
    async fn float_order(&self, module: &Module, how: Reading) -> Result<Value> {
        let description = module.described()?;
        let mut orders = ByteOrder::ALL.to_vec();
        for channel in description.channels.numbers.clone() {
            let is_float =
                |param: &&Param| param.channel == Some(channel) && param.order_from.is_some();
            for raw in self
                .contents(
                    module,
                    &description
                        .params()
                        .iter()
                        .filter(is_float)
                        .collect::<Vec<_>>(),
                    how,
                )
                .await?
            {
                let Raw::Words(words) = raw else { continue };
                let bits =
                    |order: &ByteOrder| words[..].try_into().map_or(0, |words| order.join(words));
                orders.retain(|order| {
                    bits(order) == 0 || (1e-4..=100.001).contains(&f32::from_bits(bits(order)))
                });
            }
            if let [order] = orders[..] {
                return Ok(order.name().into());
            }
        }
        Ok(Value::None)
    }

    /// The one scale under which every integer output equals its mirrored float.
    async fn integer_scale(&self, module: &Module, how: Reading) -> Result<Value> {
        let description = module.described()?;
        let named = |name: &str| {
            description
                .params()
                .iter()
                .filter(|param| param.name == name)
                .collect::<Vec<_>>()
        };
        let floats = named("output");
        self.fetch(module, &floats, how).await?;
        let integers = self.contents(module, &named("output_integer"), how).await?;
        let percent =
            |param: &Param| Some((module.value(&param.key).number()? - param.offset) / param.scale);
        let fits = |scale: &f64| {
            let mut pairs = floats.iter().zip(&integers);
            pairs.all(|(float, integer)| {
                percent(float).is_some_and(|percent| {
                    (percent * scale - f64::from(integer_in(integer))).abs() <= 1.0
                })
            })
        };
        Ok(
            match INTEGER_SCALES.into_iter().filter(fits).collect::<Vec<_>>()[..] {
                [scale] => scale.into(),
                _ => Value::None,
            },
        )
    }

    async fn fitted_ranges(&self, module: &Module, channel: u8, how: Reading) -> Result<Value> {
        let range = module.param(&channel_key(channel, "range"))?;
        let mut names: Vec<String> = Vec::new();
        for index in 0..self
            .integer(module, &channel_key(channel, "range_count"), how)
            .await?
            .min(MOST_RANGES)
        {
            // The manual's table and its text disagree on which ObjectNet property selects.
            let mut code = self.range_item(module, channel, index, how).await;
            if code
                .as_ref()
                .is_err_and(|error| error.is_unanswered() || error.code == Code::Refused)
                && module.station.get().protocol == Protocol::ObjectNet
            {
                module
                    .swaps_range_properties
                    .set(!module.swaps_range_properties.get());
                code = self.range_item(module, channel, index, how).await;
            }
            let code = code?;
            names.push(
                range
                    .choices()
                    .iter()
                    .find(|choice| choice.code == code)
                    .map_or_else(|| format!("0x{code:02X}"), |choice| choice.name.clone()),
            );
        }
        Ok(if names.is_empty() {
            Value::None
        } else {
            Value::Text(names.join(", "))
        })
    }

    async fn range_item(
        &self,
        module: &Module,
        channel: u8,
        index: u32,
        how: Reading,
    ) -> Result<u32> {
        let station = module.station.get();
        let mut pair = [
            module.param(&channel_key(channel, "range_index"))?,
            module.param(&channel_key(channel, "range_item"))?,
        ];
        let raw = pair[0].encode(
            station.protocol,
            &f64::from(index).into(),
            None,
            &Values::default(),
        )?;
        if module.swaps_range_properties.get() && station.protocol == Protocol::ObjectNet {
            pair.reverse();
        }
        let [Some(selector), Some(item)] =
            pair.map(|param| Some(&param.place(station.protocol)?.cell))
        else {
            return Ok(0);
        };
        let query = item
            .read_query(station)
            .ok_or_else(|| text!("module.undescribed"))?;
        let ask = Ask {
            selector: selector.write_query(station, &raw, false),
            guard: &|| module.is_still_at(station),
            patience: Patience::Tries(2),
            ..Ask::read(station, query, how.priority)
        };
        Ok(item
            .content(station.address, self.bus.exchange(ask).await?)
            .as_ref()
            .map_or(0, integer_in))
    }

    /// In a fifth of a second, a count of seconds moves by one at most.
    async fn ticks_per_second(&self, module: &Module, how: Reading) -> Result<Value> {
        let (before, began) = (self.integer(module, "uptime", how).await?, self.now());
        self.sleep(Duration::from_millis(200)).await;
        let ticks = self
            .integer(module, "uptime", how)
            .await?
            .wrapping_sub(before);
        Ok(
            if f64::from(ticks) > 30.0 * (self.now() - began).as_secs_f64() {
                1000.0
            } else {
                1.0
            }
            .into(),
        )
    }

    async fn answers_register_32(&self, module: &Module, how: Reading) -> Result<Value> {
        let station = module.station.get();
        let read = Read {
            cell: Cell::Registers {
                table: Table::Holding,
                start: 32,
                count: 1,
            },
            select: None,
        };
        let Some(query) = read
            .cell
            .read_query(station)
            .filter(|_| station.protocol == Protocol::Modbus)
        else {
            return Ok(false.into());
        };
        match self
            .bus
            .exchange_raw(Ask::probe(station, query, how.priority, Patience::Tries(2)))
            .await
        {
            Err(error) if error.code == Code::Timeout => Ok(false.into()),
            answer => Ok(matches!(answer?, Answer::Words(_)).into()),
        }
    }
}

fn integer_in(raw: &Raw) -> u32 {
    match raw {
        Raw::Words(words) => words
            .iter()
            .fold(0, |all, &word| all << 16 | u32::from(word)),
        Raw::Dword(data) => *data,
        Raw::Text(_) => 0,
    }
}
