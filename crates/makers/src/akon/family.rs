use super::{Akon, eco, motor, order_code};
use busbench_devices::motion::Profile;
use busbench_devices::{
    Description, Family, Guidance, Param, Range, RangeStatement, Role, Value, Values, channel_key,
};
use busbench_text::{Text, text};

const ECO_VOLTAGE_ACCURACY: f64 = 0.05;

impl Family for Akon {
    fn name(&self) -> &'static str {
        match self {
            Self::Other => "akon",
            Self::Ao => "wad-ao",
            Self::Eco => "wad-eco",
            Self::Step => "wad-step",
        }
    }

    /// Either choice of `watchdog.fed_by` counts the requests to the module itself.
    fn any_request_feeds_watchdog(&self) -> bool {
        true
    }

    fn answers_broadcast(&self) -> bool {
        true
    }

    fn has_motor(&self) -> bool {
        *self == Self::Step
    }

    fn move_profile(&self, steps: f64, hz: f64, values: &Values) -> Option<Profile> {
        values
            .contains("motor.max_frequency")
            .then(|| motor::profile(steps, hz, values))
    }

    fn implied(
        &self,
        description: &Description,
        stated: &Values,
        known: &Values,
    ) -> Result<Values, Text> {
        match stated.get(order_code::KEY).text() {
            Some(code) if *self == Self::Eco => order_code::ranges(description, code, known),
            _ if *self == Self::Ao => Ok(void_statements(description, stated, known)),
            _ => Ok(Values::default()),
        }
    }

    fn accuracy(&self, range: &Range) -> Option<f64> {
        (*self == Self::Eco && range.unit == "V").then_some(ECO_VOLTAGE_ACCURACY)
    }

    fn doubt(&self, param: &Param, values: &Values) -> Option<Text> {
        (*self == Self::Eco && param.role == Role::Output && eco::is_absurd(param, values))
            .then(|| text!("advice.absurd"))
    }

    fn guidance(&self) -> Guidance {
        let mut guidance = Guidance {
            relocation: Some(text!("relocate.akon-saves")),
            ..Guidance::default()
        };
        if *self == Self::Eco {
            guidance.before_saving = Some(text!("module.eco-save"));
            guidance.range_statement = Some(RangeStatement {
                key: order_code::KEY,
                request: text!("channel.needs-order-code"),
                other_unit: text!("sites.eco-ranges"),
            });
        }
        guidance
    }
}

/// What the user said of one range code is not true of the next.
fn void_statements(description: &Description, changes: &Values, known: &Values) -> Values {
    let mut void = Values::default();
    for channel in description.channels.numbers.clone() {
        let (range, statement) = (
            channel_key(channel, "range"),
            channel_key(channel, "stated_range"),
        );
        let is_changing = changes.contains(&range) && changes.get(&range) != known.get(&range);
        if is_changing && known.get(&statement).is_on() && !changes.contains(&statement) {
            void.set(&statement, Value::None);
        }
    }
    void
}
