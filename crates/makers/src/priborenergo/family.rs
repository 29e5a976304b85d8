use super::{Pre, range_layout};
use alloc::vec;
use busbench_devices::{Description, Family, Guidance, Range, Topic, Values};
use busbench_protocol::{Line, Protocol, Station};
use busbench_text::{Text, text};

impl Family for Pre {
    fn name(&self) -> &'static str {
        match self {
            Self::Other => "pre",
            Self::Outputs => "pre-4ao",
            Self::Temperature => "pre-temperature",
        }
    }

    fn factory_station(&self) -> Option<Station> {
        Some(Station::new(Protocol::Modbus, 1, Line::new(115_200)))
    }

    fn implied(
        &self,
        _description: &Description,
        stated: &Values,
        _known: &Values,
    ) -> Result<Values, Text> {
        let is_as_printed = stated.get("range_table_confirmed").is_on();
        Ok(if is_as_printed {
            Values::one(range_layout::KEY, range_layout::AS_PRINTED)
        } else {
            Values::default()
        })
    }

    /// The two current ranges slew alike, both as 0..20 mA.
    fn slew_span(&self, range: &Range) -> f64 {
        range.max - range.min.min(0.0)
    }

    fn limitation(&self, protocol: Protocol) -> Option<Text> {
        (*self == Self::Temperature && protocol == Protocol::Dcon)
            .then(|| text!("undocumented.temperature-dcon"))
    }

    fn guidance(&self) -> Guidance {
        let recovery = Topic {
            title: text!("relocate.pre-reset-title"),
            body: Some(text!("relocate.pre-reset")),
        };
        let mut guidance = Guidance {
            recovery: Some(recovery),
            ..Guidance::default()
        };
        match self {
            Self::Outputs => {
                guidance.before_pattern = Some(text!("cautions.output-wear"));
                guidance.calibration = vec![
                    text!("calibrate.pre-meter"),
                    text!("calibrate.pre-conditions"),
                    text!("calibrate.pre-time"),
                ];
                guidance.calibration_review = Some(text!("guide.review-pre"));
            }
            Self::Temperature => {
                guidance.calibration_values = Some(Topic {
                    title: text!("label.cold_junction"),
                    body: None,
                });
            }
            Self::Other => {}
        }
        guidance
    }
}
