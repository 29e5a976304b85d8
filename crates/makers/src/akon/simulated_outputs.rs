//! A simulated WAD-AO-BUS, WAD-AO6-BUS or WAD-AO16-ECO.

use super::{Akon, order_code};
use alloc::boxed::Box;
use alloc::string::String;
use busbench_devices::{Param, Value, Values, channel_key};
use busbench_link::Instant;
use busbench_protocol::modbus::Request;
use busbench_sim::{Behaviour, Refusal, Scatter, State};

/// Another reading: ObjectNet property 0x31 selects a range, and 0x30 gives it.
const SWAPPED_RANGE_PROPERTIES: &str = "swapped-range-properties";
const RANGE_INDEX: u16 = 0x30;
const RANGE_ITEM: u16 = 0x31;

/// The first eight channels give volts, and the rest current.
const ECO_ORDER_CODE: &str = "WAD-AO16-ECO-8x09, 8x96";
const LAST_ECO_VOLTAGE_CHANNEL: u8 = 8;
const AO6_CHANNELS: usize = 6;

struct Outputs {
    family: Akon,
    gain: f64,
}

pub(super) fn new(family: Akon, state: &mut State, scatter: &mut Scatter) -> Box<dyn Behaviour> {
    for channel in state.channels() {
        let (range, fitted) = match family {
            Akon::Eco if channel > LAST_ECO_VOLTAGE_CHANNEL => ("4..20 mA", "4..20 mA"),
            Akon::Eco => ("0..10 V", "0..10 V"),
            _ if state.channels().len() == AO6_CHANNELS => ("0..10 V", "0..1 V, 0..5 V, 0..10 V"),
            _ => ("0..10 V", "0..10 V, -10..10 V, 4..20 mA"),
        };
        state.set(channel, "range", range);
        state.set(channel, "fitted_ranges", fitted);
        state.set(
            channel,
            "output",
            state.ram.range(channel).map_or(0.0, |range| range.min),
        );
    }
    if family == Akon::Eco {
        state.ram.set(order_code::KEY, ECO_ORDER_CODE.into());
    }
    Box::new(Outputs {
        family,
        gain: 1.0 + scatter.error(0.0001, 0.0003),
    })
}

/// Outside the block maps, an access is exactly two registers from an even address.
pub(super) fn accepts(request: &Request, in_block: bool) -> bool {
    let (_, start, count) = request.extent();
    in_block || count == 2 && start % 2 == 0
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
        if self.family != Akon::Ao {
            return;
        }
        for channel in state.channels() {
            let fitted = state.ram.of_channel(channel, "fitted_ranges").text();
            let count = fitted.map_or(0, |list| list.split(", ").count());
            state.set(channel, "range_count", count as f64);
        }
    }

    fn trip(&mut self, state: &mut State) {
        state.go_safe_where_enabled();
    }

    fn is_mute(&self) -> bool {
        true
    }

    fn accepts(&self, request: &Request, in_block: bool) -> bool {
        accepts(request, in_block)
    }

    fn property(&self, state: &State, asked: u16) -> u16 {
        match asked {
            _ if !state.follows(SWAPPED_RANGE_PROPERTIES) => asked,
            RANGE_INDEX => RANGE_ITEM,
            RANGE_ITEM => RANGE_INDEX,
            _ => asked,
        }
    }

    fn write(&mut self, state: &mut State, param: &Param, value: Value) -> Result<(), Refusal> {
        let index = value.number().unwrap_or(0.0) as usize;
        let is_fitted = || {
            param
                .offered(&state.ram)
                .iter()
                .any(|choice| Some(choice.name.as_str()) == value.text())
        };
        match (param.name.as_str(), param.channel) {
            ("watchdog.channel", _) if index >= state.channels().len() => {
                return Err(Refusal::BadValue);
            }
            ("range", _) if !is_fitted() => return Err(Refusal::BadValue),
            ("range_index", Some(channel)) => {
                let range = state
                    .description
                    .param(&channel_key(channel, "range"))
                    .ok_or(Refusal::BadValue)?;
                let code = range
                    .offered(&state.ram)
                    .get(index)
                    .ok_or(Refusal::BadValue)?
                    .code;
                state.set(channel, "range_item", f64::from(code));
            }
            _ => state.store(param, value),
        }
        Ok(())
    }

    fn is_selector(&self, param: &Param) -> bool {
        matches!(param.name.as_str(), "watchdog.channel" | "range_index")
    }

    fn terminal(&self, _state: &State, _channel: u8, level: f64) -> f64 {
        level * self.gain
    }

    fn label(&self, state: &State) -> Option<String> {
        state.ram.get(order_code::KEY).text().map(String::from)
    }
}
