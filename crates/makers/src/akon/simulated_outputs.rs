//! A simulated WAD-AO-BUS, WAD-AO6-BUS or WAD-AO16-ECO.

use super::{Akon, order_code};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Cell, Param, Role, Value, Values, channel_key};
use busbench_link::Instant;
use busbench_protocol::Protocol;
use busbench_protocol::modbus::Request;
use busbench_sim::{Behaviour, Refusal, Scatter, State};

// The other readings, which `locales/` puts into words.
pub(super) const ALL_REGISTERS_REORDERED: &str = "all-registers-reordered";
const SWAPPED_RANGE_PROPERTIES: &str = "swapped-range-properties";
const SELECTOR_IGNORED: &str = "range-selector-ignored";
const OTHER_RANGE_CODES: &str = "other-range-codes";
const TWO_CHANNELS: &str = "two-channels";
const BARE_ADDRESS: &str = "bare-address";
const NO_BLOCK: &str = "no-block";
const FLOATS_REORDERED: &str = "floats-reordered";
const UPTIME_IN_SECONDS: &str = "uptime-in-seconds";

const RANGE_INDEX: u16 = 0x30;
const RANGE_ITEM: u16 = 0x31;
/// From here on lie the blocks.
const BLOCK: u16 = 0x2000;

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

/// The order of the registers outside the block.
pub(super) fn follow_options(state: &mut State) {
    let order = if state.follows(ALL_REGISTERS_REORDERED) {
        state.ram.get("dword_order").clone()
    } else {
        "3210".into()
    };
    state.ram.set("system_order", order);
}

impl Behaviour for Outputs {
    fn other_readings(&self, _state: &State) -> Vec<&'static str> {
        match self.family {
            Akon::Ao => vec![
                ALL_REGISTERS_REORDERED,
                TWO_CHANNELS,
                BARE_ADDRESS,
                NO_BLOCK,
                SWAPPED_RANGE_PROPERTIES,
                SELECTOR_IGNORED,
                OTHER_RANGE_CODES,
            ],
            Akon::Eco => vec![FLOATS_REORDERED, TWO_CHANNELS, UPTIME_IN_SECONDS],
            Akon::Other | Akon::Step => Vec::new(),
        }
    }

    fn switched(&mut self, state: &mut State, reading: &str) {
        let is_on = state.follows(reading);
        match reading {
            ALL_REGISTERS_REORDERED if is_on => state.preset("dword_order", "1032"),
            FLOATS_REORDERED => state.preset("float_order", if is_on { "1032" } else { "3210" }),
            UPTIME_IN_SECONDS => state.preset("ticks_per_second", if is_on { 1.0 } else { 1000.0 }),
            NO_BLOCK => state.preset(
                "output_path",
                if is_on { "channel-registers" } else { "block" },
            ),
            TWO_CHANNELS if self.family == Akon::Eco => {
                for channel in state.channels().skip(2) {
                    state.preset(&channel_key(channel, "fitted"), !is_on);
                }
            }
            OTHER_RANGE_CODES => {
                let (range, fitted) = if is_on {
                    ("0x01", "0x01, 0x02")
                } else {
                    ("0..10 V", "0..10 V")
                };
                for channel in state.channels() {
                    state.preset(&channel_key(channel, "range"), range);
                    state.preset(&channel_key(channel, "fitted_ranges"), fitted);
                    state.preset(&channel_key(channel, "stated_range"), "0..10 V");
                }
            }
            _ => {}
        }
    }

    fn lacks(&self, state: &State, param: &Param) -> bool {
        let cell = param.place(Protocol::Modbus).map(|place| &place.cell);
        let is_in_block = matches!(cell, Some(&Cell::Registers { start, .. }) if start >= BLOCK);
        let is_on_modbus = state.station.protocol == Protocol::Modbus;
        if is_in_block && is_on_modbus {
            return state.follows(NO_BLOCK);
        }
        // The watchdog's mask is one register for all channels.
        let is_unfitted = param
            .channel
            .is_some_and(|channel| state.index_of(channel) >= 2)
            && !matches!(param.name.as_str(), "safe_enabled" | "fitted");
        state.follows(TWO_CHANNELS) && is_unfitted
    }

    fn hides(&self, state: &State, param: &Param) -> bool {
        let is_packed_in = param.role == Role::Line && param.key != "line.address";
        is_packed_in && state.follows(BARE_ADDRESS) && state.station.protocol == Protocol::Modbus
    }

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
        follow_options(state);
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
        match (param.name.as_str(), param.channel) {
            ("watchdog.channel", _) if index >= state.channels().len() => {
                return Err(Refusal::BadValue);
            }

            ("range_index", _) if state.follows(SELECTOR_IGNORED) => {}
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
