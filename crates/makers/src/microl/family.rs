use super::Rio;
use alloc::vec;
use busbench_devices::{Family, Guidance, Range, SetupJumper, Topic, Values, channel_key};
use busbench_protocol::{Line, Protocol, Station};
use busbench_text::{Text, text};

/// Where jumper JP1 puts the module. A new one comes with JP1 fitted.
const SETUP_STATION: Station = Station::new(Protocol::Modbus, 1, Line::new(115_200));

impl Family for Rio {
    fn name(&self) -> &'static str {
        "rio"
    }

    fn any_request_feeds_watchdog(&self) -> bool {
        true
    }

    fn factory_station(&self) -> Option<Station> {
        Some(SETUP_STATION)
    }

    fn setup_jumper(&self) -> Option<SetupJumper> {
        Some(SetupJumper {
            name: "JP1",
            station: SETUP_STATION,
            fitted_key: "jumper_fitted",
            requirement: text!("relocate.needs-jumper"),
            fitting: vec![
                text!("relocate.fit-jumper"),
                text!("relocate.only-one"),
                text!("relocate.then-change"),
            ],
            removal: text!("relocate.remove-jumper"),
        })
    }

    fn terminal_level(&self, mut level: f64, range: &Range, channel: u8, values: &Values) -> f64 {
        let setting = |name| values.of_channel(channel, name);
        if setting("limiting").is_on()
            && let Some(low) = setting("alarm_min").number()
            && let Some(high) = setting("alarm_max").number()
        {
            level = level.min(high).max(low);
        }
        if setting("direction").text() == Some("reverse") {
            range.min + range.max - level
        } else {
            level
        }
    }

    fn alarm(&self, channel: u8, values: &Values) -> Option<Text> {
        let number = |name| values.of_channel(channel, name).number();
        let output = number("output")?;
        if output < number("alarm_min")? {
            Some(text!("advice.below-alarm"))
        } else if output > number("alarm_max")? {
            Some(text!("advice.above-alarm"))
        } else {
            None
        }
    }

    fn output_shapers(&self) -> &'static [&'static str] {
        &["direction", "limiting"]
    }

    fn consequence(&self, channel: u8, changes: &Values) -> Option<Text> {
        changes
            .contains(&channel_key(channel, "data_type"))
            .then(|| text!("advice.data-type", channel = channel))
    }

    fn guidance(&self) -> Guidance {
        Guidance {
            calibration: vec![
                text!("calibrate.rio-meter"),
                text!("calibrate.rio-settings"),
            ],
            calibration_values: Some(Topic {
                title: text!("calibrate.passport"),
                body: Some(text!("calibrate.passport-help")),
            }),
            ..Guidance::default()
        }
    }
}
