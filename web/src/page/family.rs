//! Every decision of the page that depends on who made a module. The rest of the page asks here
//! what a module can do, and gets plain data.

use busbench_devices::{Description, Family, Param, Value, Values, order_code};
use busbench_protocol::{Line, Protocol, Station};
use busbench_text::{Text, text};

const ORDER_CODE: &str = "order_code";

fn is(description: &Description, family: Family) -> bool {
    description.family == Some(family)
}

fn is_akon(description: &Description) -> bool {
    description.family.is_some_and(Family::is_akon)
}

/// Whether the module drives a motor, and so has the `motor.*` parameters.
pub fn has_motor(description: &Description) -> bool {
    is(description, Family::WadStep)
}

/// Whether the user may give the module another description.
pub fn is_assignable(description: &Description) -> bool {
    description.family.is_none()
}

/// What the module cannot do over `protocol`.
pub fn protocol_limit(description: &Description, protocol: Protocol) -> Option<Text> {
    let is_limited = is(description, Family::PreTemperature) && protocol == Protocol::Dcon;
    is_limited.then(|| text!("undocumented.temperature-dcon"))
}

/// Whether the engine sends this command by itself, so that it needs no button.
pub fn is_automatic(command: &Param) -> bool {
    command.key == "host_ok"
}

/// What the user must agree to before a save to flash.
pub fn save_warning(description: &Description) -> Option<Text> {
    is(description, Family::WadEco).then(|| text!("module.eco-save"))
}

/// What to know before a restore. `is_other_unit` says that the backup has another serial number.
pub fn restore_cautions(description: &Description, is_other_unit: bool) -> Vec<Text> {
    let mut cautions = Vec::from_iter(save_warning(description));
    if is(description, Family::WadEco) && is_other_unit {
        cautions.push(text!("sites.eco-ranges"));
    }
    cautions
}

/// One text, typed by the user, from which the ranges of all outputs follow.
#[derive(Clone)]
pub struct RangeStatement {
    /// The parameter that takes the text.
    pub key: &'static str,
    pub request: Text,
    pub label: Text,
    /// The words on the button.
    pub action: Text,
}

/// What to ask for while no output's range is known.
pub fn range_statement(description: &Description) -> Option<RangeStatement> {
    description.param(ORDER_CODE).map(|_| RangeStatement {
        key: ORDER_CODE,
        request: text!("channel.needs-order-code"),
        label: text!("label.order_code"),
        action: text!("channel.state-ranges"),
    })
}

/// The other values that follow from giving `param` this checked `value`.
pub fn implied_values(
    description: &Description,
    param: &Param,
    value: &Value,
    known: &Values,
) -> std::result::Result<Values, Text> {
    match value.text() {
        Some(code) if param.key == ORDER_CODE && !code.is_empty() => {
            order_code::ranges(description, code, known)
        }
        _ => Ok(Values::default()),
    }
}

/// False for a statement that only settles a doubt, while the module leaves none.
pub fn is_worth_asking(description: &Description, param: &Param, values: &Values) -> bool {
    match param.name.as_str() {
        "range_table_confirmed" => values.get("range_table_in_doubt").is_on(),
        // Limits whose registers are all zero read the same in either order.
        "float_order" => description
            .params()
            .iter()
            .filter(|limit| limit.name == "alarm_max")
            .all(|limit| values.get(&limit.key).number() == Some(limit.offset)),
        _ => true,
    }
}

/// How to prepare for a guided calibration. Empty for a module that has none.
pub fn calibration_instructions(description: &Description) -> Vec<Text> {
    match description.family {
        Some(Family::Pre4Ao) => vec![
            text!("calibrate.pre-meter"),
            text!("calibrate.pre-conditions"),
            text!("calibrate.pre-time"),
        ],
        Some(Family::Rio) => vec![
            text!("calibrate.rio-meter"),
            text!("calibrate.rio-settings"),
        ],
        _ => Vec::new(),
    }
}

/// The heading over the parameters with the calibration role.
pub fn calibration_values_title(description: &Description) -> Text {
    if is(description, Family::Rio) {
        text!("calibrate.passport")
    } else {
        text!("label.cold_junction")
    }
}

/// What to know before editing those parameters.
pub fn calibration_values_help(description: &Description) -> Option<Text> {
    is(description, Family::Rio).then(|| text!("calibrate.passport-help"))
}

/// What saving or cancelling a calibration will do.
pub fn calibration_review(description: &Description) -> Text {
    if is(description, Family::Pre4Ao) {
        text!("guide.review-pre")
    } else {
        text!("guide.review")
    }
}

/// Whether its line settings change only while a jumper is fitted.
pub fn has_setup_jumper(description: &Description) -> bool {
    is(description, Family::Rio)
}

/// Why a change of line settings was not tried without the setup jumper.
pub fn jumper_needed() -> Text {
    text!("relocate.needs-jumper")
}

/// The setup jumper in the simulator's controls.
pub struct JumperWords {
    pub fitted: Text,
    pub fit: Text,
    pub remove: Text,
}

pub fn jumper_words() -> JumperWords {
    JumperWords {
        fitted: text!("sim.jumper"),
        fit: text!("sim.fit-jumper"),
        remove: text!("sim.remove-jumper"),
    }
}

/// What to read before changing a module's line settings.
pub enum RelocationAdvice {
    /// The change fails unless the steps are taken first.
    Prepare {
        reason: Text,
        steps: Vec<Text>,
    },
    Hint(Text),
    /// How to get the module back if it is lost.
    Rescue {
        title: Text,
        help: Text,
    },
}

pub fn relocation_advice(description: &Description) -> RelocationAdvice {
    if has_setup_jumper(description) {
        RelocationAdvice::Prepare {
            reason: jumper_needed(),
            steps: vec![
                text!("relocate.fit-jumper"),
                text!("relocate.only-one"),
                text!("relocate.then-change"),
            ],
        }
    } else if is_akon(description) {
        RelocationAdvice::Hint(text!("relocate.akon-saves"))
    } else {
        RelocationAdvice::Rescue {
            title: text!("relocate.pre-reset-title"),
            help: text!("relocate.pre-reset"),
        }
    }
}

/// How to restart a module whose new line settings wait for that.
pub fn restart_step(description: &Description) -> Text {
    if has_setup_jumper(description) {
        text!("relocate.remove-jumper")
    } else {
        text!("relocate.cycle")
    }
}

/// Where a module answers as it leaves the factory, if its manual says.
pub fn factory_station(description: &Description) -> Option<Station> {
    (!is_akon(description)).then(|| Station::new(Protocol::Modbus, 1, Line::new(115_200)))
}
