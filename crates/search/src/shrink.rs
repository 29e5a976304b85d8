//! Cutting a visit that fails down to what its fault needs.

use crate::scenario::{Habits, Scenario};
use crate::visit::run;
use std::time::Duration;

/// The simplest scenario found that still has the same kind of fault. One that passes is unchanged.
pub fn shrink(scenario: Scenario) -> Scenario {
    let Some(fault) = run(&scenario).fault else {
        return scenario;
    };
    shrink_while(scenario, |simpler| {
        run(simpler).fault.is_some_and(|own| own.kind == fault.kind)
    })
}

fn shrink_while(mut scenario: Scenario, still_fails: impl Fn(&Scenario) -> bool) -> Scenario {
    while let Some(simpler) = simpler_ones(&scenario).into_iter().find(&still_fails) {
        scenario = simpler;
    }
    scenario
}

/// Each differs from `scenario` by one thing that it lacks.
fn simpler_ones(scenario: &Scenario) -> Vec<Scenario> {
    let mut all = Vec::new();
    let mut add = |simplify: &dyn Fn(&mut Scenario)| {
        let mut simpler = scenario.clone();
        simplify(&mut simpler);
        all.push(simpler);
    };
    for (index, slot) in scenario.slots.iter().enumerate() {
        let Some(slot) = slot else { continue };
        add(&|own| own.slots[index] = None);
        if slot.first.habits != Habits::default() {
            let mut plain = slot.clone();
            plain.first.habits = Habits::default();
            add(&|own| own.slots[index] = Some(plain.clone()));
        }
    }
    for index in (0..scenario.steps.len()).rev() {
        add(&|own| {
            own.steps.remove(index);
        });
    }
    for (index, step) in scenario.steps.iter().enumerate() {
        if step.overlaps {
            add(&|own| own.steps[index].overlaps = false);
        }
        if !step.pause.is_zero() {
            add(&|own| own.steps[index].pause = Duration::ZERO);
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::{Act, Call};

    #[test]
    fn only_what_the_fault_needs_is_left() {
        let writes_twice = |scenario: &Scenario| {
            let steps = scenario.steps.iter();
            steps
                .filter(|step| step.act == Act::Call(Call::Write))
                .count()
                >= 2
        };
        let mut scenarios = (0..).map(Scenario::from_seed);
        let long = scenarios.find(|own| own.steps.len() > 10 && writes_twice(own));
        let short = shrink_while(long.unwrap(), writes_twice);
        assert_eq!(short.steps.len(), 2);
        assert!(
            short
                .steps
                .iter()
                .all(|step| !step.overlaps && step.pause.is_zero())
        );
        assert!(short.slots.iter().all(Option::is_none));
    }
}
