//! The speed of a motor over one move, with an S-curve at each end.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Profile {
    steps: f64,
    start_hz: f64,
    pub peak_hz: f64,
    pub ramp_seconds: f64,
    pub seconds: f64,
}

impl Profile {
    /// A move that starts and ends at its full speed. `steps` and `hz` are above zero.
    pub fn steady(steps: f64, hz: f64) -> Self {
        Self {
            steps,
            start_hz: hz,
            peak_hz: hz,
            ramp_seconds: 0.0,
            seconds: steps / hz,
        }
    }

    /// A move that rises from `start_hz` towards `hz`, taking `seconds_per_hz` for each hertz of
    /// its peak, and falls likewise.
    pub fn ramped(steps: f64, start_hz: f64, hz: f64, seconds_per_hz: f64) -> Self {
        // Two ramps take `seconds_per_hz * peak * (start + peak)` steps; a short move peaks lower.
        let reachable =
            (libm::sqrt(start_hz * start_hz + 4.0 * steps / seconds_per_hz) - start_hz) / 2.0;
        let peak_hz = hz.min(reachable).max(start_hz).max(f64::EPSILON);
        let ramp_seconds = if peak_hz > start_hz {
            peak_hz * seconds_per_hz
        } else {
            0.0
        };
        let cruise = (steps - ramp_seconds * (start_hz + peak_hz)).max(0.0) / peak_hz;
        Self {
            steps,
            start_hz,
            peak_hz,
            ramp_seconds,
            seconds: 2.0 * ramp_seconds + cruise,
        }
    }

    /// The steps made, and the frequency, `time` seconds after the start.
    pub fn at(&self, time: f64) -> (f64, f64) {
        if time >= self.seconds {
            (self.steps, 0.0)
        } else if time > self.seconds / 2.0 {
            let (left, hz) = self.rising(self.seconds - time);
            (self.steps - left, hz)
        } else {
            self.rising(time)
        }
    }

    /// How long the same move would go on after a soft stop at `time`, and how far.
    pub fn braking(&self, time: f64) -> (f64, f64) {
        let seconds = time
            .min(self.seconds - time)
            .min(self.ramp_seconds)
            .max(0.0);
        (seconds, self.rising(seconds).0)
    }

    fn rising(&self, time: f64) -> (f64, f64) {
        let (ramp, rise) = (self.ramp_seconds, self.peak_hz - self.start_hz);
        if time >= ramp {
            return (self.peak_hz * time - rise * ramp / 2.0, self.peak_hz);
        }
        let part = time / ramp;
        let steps = self.start_hz * time + rise * ramp * part * part * part * (1.0 - part / 2.0);
        (
            steps,
            self.start_hz + rise * part * part * (3.0 - 2.0 * part),
        )
    }
}
