use crate::{Bus, Signal};
use busbench_devices::{Catalog, Value, Values, Wave, channel_key};
use busbench_protocol::{Line, Protocol, Station};

impl Bus {
    /// The rates and the last address that [`Bus::add_demo_modules`] uses.
    pub const DEMO_EXTENT: ([u32; 2], u8) = ([115_200, 9600], 12);

    /// One of every built-in model, on all three protocols, with two outputs wired to inputs.
    pub fn add_demo_modules(&self, catalog: &Catalog) {
        let add = |model, protocol, address, baud| {
            let description = catalog.get(model).expect("the model is built in");
            self.add(
                description,
                Station::new(protocol, address, Line::new(baud)),
            )
        };
        let ([fast, slow], _) = Self::DEMO_EXTENT;
        let wave = |wave, seconds| Signal::Wave { wave, seconds };

        let mut outputs = add("PRE-4AO", Protocol::Modbus, 1, fast);
        for (channel, range, level) in [
            (0, "0..10 V", 2.5),
            (1, "4..20 mA", 12.0),
            (2, "-10..10 V", -4.0),
        ] {
            outputs
                .preset(&channel_key(channel, "range"), range)
                .preset(&channel_key(channel, "output"), level);
        }
        let volts = Signal::Wired {
            module: outputs.id,
            channel: 0,
        };
        drop(outputs);
        add("WAD-AO16-ECO", Protocol::Modbus, 2, fast);
        let milliamps = Signal::Wired {
            module: add("RIO-AO6", Protocol::Modbus, 3, fast)
                .preset("ch1.output", 8.0)
                .id,
            channel: 1,
        };
        add("WAD-STEP-BUS", Protocol::Modbus, 4, fast);
        add("WAD-AO6-BUS", Protocol::Modbus, 5, slow);
        add("WAD-AO-BUS", Protocol::ObjectNet, 6, fast);

        let mut inputs = add("PRE-8AI", Protocol::Dcon, 7, fast);
        let signals = [
            ("-10..10 V", volts),
            ("-20..20 mA", milliamps),
            ("-5..5 V", wave(Wave::Sine, 12.0)),
            ("-150..150 mV", wave(Wave::Triangle, 30.0)),
        ];
        for (channel, (range, signal)) in (0..).zip(signals) {
            inputs
                .preset(&channel_key(channel, "range"), range)
                .connect(&channel_key(channel, "input"), signal);
        }
        drop(inputs);

        for (address, model) in (8..).zip(["PRE-8TI", "PRE-8TR", "PRE-4TI", "PRE-4TR"]) {
            let mut module = add(model, Protocol::Modbus, address, fast);
            for channel in module.description().channels.numbers.clone() {
                let signal = if channel == 0 {
                    wave(Wave::Sine, 60.0)
                } else {
                    Signal::Fixed(20.0 + 1.5 * f64::from(channel))
                };
                module.connect(&channel_key(channel, "input"), signal);
            }
        }
    }

    /// Adds a module that already has `settings`, as a site file gives them.
    pub fn add_configured(
        &self,
        description: &alloc::sync::Arc<busbench_devices::Description>,
        station: Station,
        settings: &Values,
    ) {
        let mut module = self.add(description, station);
        for (key, value) in settings.iter().filter(|(_, value)| **value != Value::None) {
            module.preset(key, value.clone());
        }
        // A unit that is set to a range has that range fitted.
        for channel in description.channels.numbers.clone() {
            let (range, fitted) = (
                settings.of_channel(channel, "range").text(),
                module.ram().of_channel(channel, "fitted_ranges").text(),
            );
            if let Some(list) = range
                .zip(fitted)
                .filter(|(range, fitted)| !fitted.split(", ").any(|name| name == *range))
                .map(|(range, fitted)| [fitted, range].join(", "))
            {
                module.preset(&channel_key(channel, "fitted_ranges"), list.as_str());
            }
        }
        module.power_cycle();
    }
}
