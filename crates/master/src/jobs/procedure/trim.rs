//! Finding the code at which one end of an output is right, in at most four readings.

use alloc::vec::Vec;

const MOST_READINGS: usize = 4;
/// The first step where nothing says what a count does: enough to show on any fit meter.
const TRIAL_STEP: f64 = 400.0;

/// A step that should have moved the reading by this many times `good_enough` cannot be missed.
const UNMISTAKABLE: f64 = 5.0;

pub(super) struct Search {
    pub target: f64,
    /// An error this small needs no more trimming.
    pub good_enough: f64,
    pub highest_code: f64,
    /// Units for each count: a guess at first, if there is one, and then as measured.
    pub slope: Option<f64>,
    pub guess: Option<f64>,
    pub readings: Vec<(f64, f64)>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Next {
    Try(f64),
    /// The best code, and what was read there.
    Settle(f64, f64),
    /// The reading does not follow the code.
    Stuck,
}

impl Search {
    /// Forgets the last reading, and all that was learnt from it. Gives the code that it was taken at.
    pub fn take_back(&mut self) -> Option<f64> {
        let (code, _) = self.readings.pop()?;
        self.slope = self.guess;
        for (code, reading) in core::mem::take(&mut self.readings) {
            self.after(code, reading);
        }
        Some(code)
    }

    pub fn after(&mut self, code: f64, reading: f64) -> Next {
        let (first_code, first_reading) = *self.readings.first().unwrap_or(&(code, reading));
        self.readings.push((code, reading));
        let error = self.target - reading;
        // Over a long step, the meter's last digit matters least.
        let has_moved = (reading - first_reading).abs() > self.good_enough;
        if has_moved && code != first_code {
            self.slope = Some((reading - first_reading) / (code - first_code));
        }
        let promised = self
            .slope
            .map_or(f64::MAX, |slope| (slope * (code - first_code)).abs());
        if error.abs() > self.good_enough
            && !has_moved
            && self.readings.len() > 2
            && promised > UNMISTAKABLE * self.good_enough
        {
            return Next::Stuck;
        }
        let step = self.slope.map_or(
            TRIAL_STEP.copysign(error) * (self.readings.len() * self.readings.len()) as f64,
            |slope| error / slope,
        );
        let next = libm::round(code + step).clamp(0.0, self.highest_code);
        if error.abs() > self.good_enough && self.readings.len() < MOST_READINGS && next != code {
            return Next::Try(next);
        }
        let off = |reading: f64| (self.target - reading).abs();
        let (code, reading) = self
            .readings
            .iter()
            .copied()
            .fold((code, reading), |best, own| {
                if off(own.1) < off(best.1) { own } else { best }
            });
        Next::Settle(code, reading)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(meter: impl Fn(f64) -> f64) -> (Next, usize) {
        let mut search = Search {
            target: 10.0,
            good_enough: 0.001,
            highest_code: 10_000.0,
            slope: None,
            guess: None,
            readings: Vec::new(),
        };
        let mut code = 5000.0;
        loop {
            match search.after(code, meter(code)) {
                Next::Try(next) => code = next,
                end => return (end, search.readings.len()),
            }
        }
    }

    #[test]
    fn any_slope_of_either_sign_converges_in_four_readings() {
        for slope in [2e-5, 1e-4, 5e-4, -1e-4] {
            for error in [-0.07, -0.004, 0.0, 0.04] {
                let (Next::Settle(_, reading), count) =
                    run(|code| libm::round(1e4 * (10.0 + error + slope * (code - 5000.0))) / 1e4)
                else {
                    panic!("stuck at slope {slope}, error {error}");
                };
                assert!(
                    (reading - 10.0).abs() <= 0.001 && count <= 4,
                    "slope {slope}, error {error}: {reading}"
                );
            }
        }
    }

    #[test]
    fn a_reading_that_never_moves_is_noticed() {
        assert_eq!(run(|_| 10.05), (Next::Stuck, 3));
    }
}
