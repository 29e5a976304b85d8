//! WAD-AO-BUS, WAD-AO6-BUS and WAD-AO16-ECO.

use super::{BAD_VALUE, Behaviour, error};
use crate::module::State;
use busbench_devices::{Family, Param, Value, Values, channel_key};
use busbench_link::Instant;
use busbench_protocol::modbus::Request;

pub(super) struct Outputs {
    gain: f64,
}

/// Outside the block maps, an access is exactly two registers from an even address.
pub(super) fn accepts(request: &Request, in_block: bool) -> bool {
    let (_, start, count) = request.extent();
    in_block || count == 2 && start % 2 == 0
}

impl Outputs {
    pub fn new(state: &mut State, random: &mut fastrand::Rng) -> Self {
        let is_eco = state.description.family == Some(Family::WadEco);
        for channel in state.channels() {
            let (range, fitted) = match (is_eco, state.channels().len()) {
                (true, _) if channel > 8 => ("4..20 mA", "4..20 mA"),
                (true, _) => ("0..10 V", "0..10 V"),
                (false, 6) => ("0..10 V", "0..1 V, 0..5 V, 0..10 V"),
                (false, _) => ("0..10 V", "0..10 V, -10..10 V, 4..20 mA"),
            };
            state.set(channel, "range", range);
            state.set(channel, "fitted_ranges", fitted);
            state.set(
                channel,
                "output",
                state.ram.range(channel).map_or(0.0, |range| range.min),
            );
        }
        if is_eco {
            state
                .ram
                .set("order_code", "WAD-AO16-ECO-8x09, 8x96".into());
        }
        Self {
            gain: 1.0 + error(random, 0.0001, 0.0003),
        }
    }
}

impl Behaviour for Outputs {
    fn overhear(&mut self, state: &mut State, now: Instant) {
        if state.ram.get("watchdog.fed_by").text() == Some("any-traffic") {
            state.fed = Some(now);
        }
    }

    fn power_up(&mut self, _state: &mut State, _before: &Values) {}

    fn tick(&mut self, state: &mut State) {
        state.ram.set(
            "uptime",
            (state.now - state.powered_at).as_secs_f64().into(),
        );
        for channel in state
            .channels()
            .filter(|_| state.description.family == Some(Family::WadAo))
            .collect::<alloc::vec::Vec<_>>()
        {
            let count = state
                .ram
                .of_channel(channel, "fitted_ranges")
                .text()
                .map_or(0, |list| list.split(", ").count());
            state.set(channel, "range_count", count as f64);
        }
    }

    fn trip(&mut self, state: &mut State) {
        for channel in state.channels() {
            if state.ram.of_channel(channel, "safe_enabled").is_on() {
                state.set(channel, "output", state.level(channel, "safe_value"));
            }
        }
    }

    fn accepts(&self, request: &Request, in_block: bool) -> bool {
        accepts(request, in_block)
    }

    fn write(&mut self, state: &mut State, param: &Param, value: Value) -> Result<(), u8> {
        let index = value.number().unwrap_or(0.0) as usize;
        match (param.name.as_str(), param.channel) {
            ("watchdog.channel", _) if index >= state.channels().len() => return Err(BAD_VALUE),
            ("range", _)
                if !param
                    .offered(&state.ram)
                    .iter()
                    .any(|choice| Some(choice.name.as_str()) == value.text()) =>
            {
                return Err(BAD_VALUE);
            }
            ("range_index", Some(channel)) => {
                let range = state
                    .description
                    .param(&channel_key(channel, "range"))
                    .ok_or(BAD_VALUE)?;
                let code = range.offered(&state.ram).get(index).ok_or(BAD_VALUE)?.code;
                state.set(channel, "range_item", f64::from(code));
            }
            _ => state.store(param, value),
        }
        Ok(())
    }

    fn terminal(&self, _state: &State, _channel: u8, level: f64) -> f64 {
        level * self.gain
    }
}
