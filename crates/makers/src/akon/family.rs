use super::{Akon, eco, motor, order_code};
use busbench_devices::motion::Profile;
use busbench_devices::{Description, Family, Guidance, Param, RangeStatement, Role, Values};
use busbench_text::{Text, text};

impl Family for Akon {
    fn name(&self) -> &'static str {
        match self {
            Self::Other => "akon",
            Self::Ao => "wad-ao",
            Self::Eco => "wad-eco",
            Self::Step => "wad-step",
        }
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
            _ => Ok(Values::default()),
        }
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
