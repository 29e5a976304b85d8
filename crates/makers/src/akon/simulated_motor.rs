//! A simulated WAD-STEP-BUS, driving a carriage between two limit switches.

use super::motor::{self, HALT, RELEASE, START};
use super::simulated_outputs::{self, ALL_REGISTERS_REORDERED};
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::motion::Profile;
use busbench_devices::{Param, Value, Values};
use busbench_link::Instant;
use busbench_protocol::modbus::Request;
use busbench_sim::{Behaviour, Refusal, State};

/// Where the switches close, in steps from where the carriage starts.
const LEFT_END: f64 = -20_000.0;
const RIGHT_END: f64 = 200_000.0;
const NO_COMMAND: u16 = 0;
const FREQUENCY_KEPT: &str = "frequency-kept";

pub(super) fn new() -> Box<dyn Behaviour> {
    Box::new(Motor::default())
}

#[derive(Default)]
struct Motor {
    carriage: f64,
    /// Where the carriage was when the counter was last zero.
    zero: f64,
    job: Option<Job>,
}

struct Job {
    began: Instant,
    from: f64,
    direction: f64,
    profile: Profile,
    /// When a soft stop came, in seconds after the start.
    braked_at: Option<f64>,
}

impl Job {
    /// The steps made and the frequency, which is 0 at the end.
    fn at(&self, now: Instant) -> (f64, f64) {
        let (time, profile) = ((now - self.began).as_secs_f64(), self.profile);
        let Some(braked_at) = self.braked_at else {
            return profile.at(time);
        };
        // Braking is the tail of the same profile, brought forward.
        let (seconds, steps) = profile.braking(braked_at);
        let (made, hz) = profile.at(profile.seconds - seconds + (time - braked_at));
        (
            profile.at(braked_at).0 + steps - (profile.at(profile.seconds).0 - made),
            hz,
        )
    }
}

impl Behaviour for Motor {
    fn other_readings(&self, _state: &State) -> Vec<&'static str> {
        vec![ALL_REGISTERS_REORDERED, FREQUENCY_KEPT]
    }

    fn switched(&mut self, state: &mut State, reading: &str) {
        if reading == ALL_REGISTERS_REORDERED && state.follows(reading) {
            state.preset("dword_order", "1032");
            state.preset("word_order", "01");
        }
    }

    fn power_up(&mut self, _state: &mut State, _before: &Values) {
        (self.job, self.zero) = (None, self.carriage);
    }

    fn tick(&mut self, state: &mut State) {
        simulated_outputs::follow_options(state);
        let mut hz = 0.0;
        if let Some(job) = &self.job {
            let (made, speed) = job.at(state.now);
            self.carriage =
                (job.from + job.direction * libm::floor(made)).clamp(LEFT_END, RIGHT_END);
            hz = speed;
        }
        // The switches pull their inputs low, so a module set to "high" has them the wrong way round.
        let pressed = |closed: bool, level| closed != (state.ram.get(level).text() == Some("high"));
        let left = pressed(self.carriage <= LEFT_END, "motor.left_level");
        let right = pressed(self.carriage >= RIGHT_END, "motor.right_level");
        if hz == 0.0
            || self
                .job
                .as_ref()
                .is_some_and(|job| if job.direction < 0.0 { left } else { right })
        {
            (self.job, hz) = (None, 0.0);
        }
        if left && state.ram.get("motor.counter_reset").is_on() {
            self.zero = self.carriage;
        }
        state
            .ram
            .set("motor.position", (self.carriage - self.zero).into());
        if hz != 0.0 || !state.follows(FREQUENCY_KEPT) {
            state.ram.set("motor.frequency", hz.into());
        }
        state.ram.set("motor.left_switch", left.into());
        state.ram.set("motor.right_switch", right.into());
    }

    fn is_mute(&self) -> bool {
        true
    }

    fn accepts(&self, request: &Request, in_block: bool) -> bool {
        simulated_outputs::accepts(request, in_block)
    }

    fn write(&mut self, state: &mut State, param: &Param, value: Value) -> Result<(), Refusal> {
        if param.key != "job.command" {
            state.store(param, value);
            return Ok(());
        }
        let hz = state.number("job.frequency");
        match value.number().unwrap_or(0.0) as u16 {
            START if hz > 0.0 => {
                let direction = if state.ram.get("job.rightwards").is_on() {
                    1.0
                } else {
                    -1.0
                };
                let profile = motor::profile(state.number("job.steps"), hz, &state.ram);
                self.job = Some(Job {
                    began: state.now,
                    from: self.carriage,
                    direction,
                    profile,
                    braked_at: None,
                });
            }
            START => {
                if let Some(job) = &mut self.job {
                    job.braked_at
                        .get_or_insert((state.now - job.began).as_secs_f64());
                }
            }
            NO_COMMAND | RELEASE => {}
            HALT => self.job = None,
            _ => return Err(Refusal::BadValue),
        }
        self.tick(state);
        Ok(())
    }
}
