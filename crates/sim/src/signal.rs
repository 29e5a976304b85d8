use busbench_devices::{Range, Wave};
use serde::{Deserialize, Serialize};

/// What is connected to a simulated input.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Signal {
    /// In the input's own unit.
    Fixed(f64),
    /// Across the middle three fifths of the input's range.
    Wave { wave: Wave, seconds: f64 },
    /// An output of another simulated module.
    Wired { module: u32, channel: u8 },
}

impl Signal {
    /// `None` for a wire, whose level only the bus knows.
    pub(crate) fn level(self, range: Option<Range>, time: f64) -> Option<f64> {
        match self {
            Self::Fixed(level) => Some(level),
            Self::Wave { wave, seconds } => {
                let percent = 20.0 + 60.0 * wave.at(time / seconds.max(0.1));
                Some(range.map_or(percent, |range| range.at_percent(percent)))
            }
            Self::Wired { .. } => None,
        }
    }
}
