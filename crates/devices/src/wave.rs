//! Periodic shapes, for patterns on outputs and for simulated inputs.

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Wave {
    Sine,
    Triangle,
}

impl Wave {
    /// From 0 up to 1 and back, once for each whole number of `cycles`.
    pub fn at(self, cycles: f64) -> f64 {
        let phase = cycles - libm::floor(cycles);
        match self {
            Self::Sine => (1.0 - libm::cos(core::f64::consts::TAU * phase)) / 2.0,
            Self::Triangle => 1.0 - (2.0 * phase - 1.0).abs(),
        }
    }
}
