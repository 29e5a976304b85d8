//! The bus that the simulator starts with.

use busbench_devices::{Catalog, Wave, channel_key};
use busbench_protocol::{Line, Protocol, Station};
use busbench_sim::{Bus, Module, Signal};
use core::cell::RefMut;

const FAST: u32 = 115_200;
const SLOW: u32 = 9600;

/// The rates that a scan must cover to find all of it.
pub const BAUDS: [u32; 2] = [FAST, SLOW];
/// No module is past this address.
pub const LAST_ADDRESS: u8 = 12;

/// Adds one of every built-in model, on all three protocols, with two outputs wired to inputs.
///
/// # Panics
/// If `catalog` lacks a built-in model.
pub fn add_modules(bus: &Bus, catalog: &Catalog) {
    let add = |model, protocol, address, baud| {
        let description = catalog.get(model).expect("the model is built in");
        bus.add(
            description,
            Station::new(protocol, address, Line::new(baud)),
        )
    };
    let volts = set_up_outputs(add("PRE-4AO", Protocol::Modbus, 1, FAST));
    add("WAD-AO16-ECO", Protocol::Modbus, 2, FAST);
    let milliamps = Signal::Wired {
        module: add("RIO-AO6", Protocol::Modbus, 3, FAST)
            .preset("ch1.output", 8.0)
            .id,
        channel: 1,
    };
    add("WAD-STEP-BUS", Protocol::Modbus, 4, FAST);
    add("WAD-AO6-BUS", Protocol::Modbus, 5, SLOW);
    add("WAD-AO-BUS", Protocol::ObjectNet, 6, FAST);
    set_up_inputs(add("PRE-8AI", Protocol::Dcon, 7, FAST), volts, milliamps);
    for (address, model) in (8..).zip(["PRE-8TI", "PRE-8TR", "PRE-4TI", "PRE-4TR"]) {
        set_up_temperatures(add(model, Protocol::Modbus, address, FAST));
    }
}

/// Gives a wire from its first output.
fn set_up_outputs(mut module: RefMut<Module>) -> Signal {
    for (channel, range, level) in [
        (0, "0..10 V", 2.5),
        (1, "4..20 mA", 12.0),
        (2, "-10..10 V", -4.0),
    ] {
        module
            .preset(&channel_key(channel, "range"), range)
            .preset(&channel_key(channel, "output"), level);
    }
    Signal::Wired {
        module: module.id,
        channel: 0,
    }
}

fn set_up_inputs(mut module: RefMut<Module>, volts: Signal, milliamps: Signal) {
    let signals = [
        ("-10..10 V", volts),
        ("-20..20 mA", milliamps),
        (
            "-5..5 V",
            Signal::Wave {
                wave: Wave::Sine,
                seconds: 12.0,
            },
        ),
        (
            "-150..150 mV",
            Signal::Wave {
                wave: Wave::Triangle,
                seconds: 30.0,
            },
        ),
    ];
    for (channel, (range, signal)) in (0..).zip(signals) {
        module
            .preset(&channel_key(channel, "range"), range)
            .connect(&channel_key(channel, "input"), signal);
    }
}

fn set_up_temperatures(mut module: RefMut<Module>) {
    for channel in module.description().channels.numbers.clone() {
        let signal = match channel {
            0 => Signal::Wave {
                wave: Wave::Sine,
                seconds: 60.0,
            },
            _ => Signal::Fixed(20.0 + 1.5 * f64::from(channel)),
        };
        module.connect(&channel_key(channel, "input"), signal);
    }
}
