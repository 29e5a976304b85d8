//! What happens to the cabinet and the laptop during a visit.

use super::{LOOK_UP, Visit};
use crate::dice::Dice;
use crate::scenario::Event;
use crate::unit::{Spell, Unit};
use busbench_link::{Link, Medium};
use busbench_protocol::Protocol;
use busbench_sim::Fault;
use std::time::Duration;

/// No one changes a module in less.
const SWAP: Duration = Duration::from_secs(12);
const LONGEST_SWAP: Duration = Duration::from_secs(300);
const WIRE_FAULTS: [Fault; 9] = [
    Fault::Junk,
    Fault::SlowAdapter,
    Fault::Noise,
    Fault::LostRequests,
    Fault::LostAnswers,
    Fault::LateAnswers,
    Fault::SlowModules,
    Fault::NeedsRest,
    Fault::Glitches,
];
const SPELLS: [Spell; 10] = [
    Spell::RefusesReads(4),
    Spell::RefusesReads(6),
    Spell::RefusesValues(2),
    Spell::RefusesValues(4),
    Spell::RefusesWrites(3),
    Spell::RefusesWrites(6),
    Spell::LosesAcknowledgements,
    Spell::IgnoresWrites,
    Spell::SpoilsAnswers(3),
    Spell::SpoilsAnswers(7),
];

impl Visit {
    pub(super) async fn let_happen(&self, event: Event, slot: usize, dice: &mut Dice) {
        let lasts =
            Duration::from_millis(dice.weighted(&[(2, 600), (3, 3000), (2, 6000), (1, 14_000)]));
        let unit = self
            .cabinet
            .in_slot(slot)
            .filter(|unit| unit.is_plugged_in.get());
        match (event, unit) {
            (Event::WireFault, _) => self.spoil_wire(lasts, dice).await,
            (Event::LinkDrops, _) => self.drop_link(lasts, dice).await,
            (Event::Sleep, _) => self.sleep(dice).await,
            (Event::StoredItemIsDamaged, _) => self.damage_stored_item(dice).await,
            (Event::TimePasses, _) => self.wait(lasts).await,
            (Event::NeighboursDie, _) => {
                let mut units = self.cabinet.fitted();
                units.retain(|unit| unit.slot != slot && unit.is_plugged_in.get());
                self.wait(Duration::from_secs(2)).await;
                units.retain(|unit| self.is_there(unit));
                futures_util::future::join_all(
                    units.iter().map(|unit| self.cut_power(unit, 2 * lasts)),
                )
                .await;
            }
            (_, None) => {}
            (Event::Spell, Some(unit)) => self.cast(&unit, dice.pick(&SPELLS), lasts).await,
            (Event::PowerCut, Some(unit)) if dice.chance(20) => self.unplug(&unit),
            (Event::PowerCut, Some(unit)) => self.cut_power(&unit, lasts).await,
            (Event::SwapForTwin, Some(unit)) => self.swap(&unit, true, dice).await,
            (Event::SwapForStranger, Some(unit)) => self.swap(&unit, false, dice).await,
            (Event::InputsChange, Some(unit)) => self.change_inputs(&unit, dice),
        }
    }

    pub(super) fn change_inputs(&self, unit: &Unit, dice: &mut Dice) {
        self.judge.tell(format!("The inputs of {unit} change"));
        unit.device.borrow_mut().change_inputs(dice);
        unit.disturbed_at.set(self.now());
    }

    async fn spoil_wire(&self, lasts: Duration, dice: &mut Dice) {
        let _trouble = self.cabinet.trouble();
        if let Some(gateway) = &self.cabinet.gateway {
            let (loses, delay) = (
                dice.chance(50),
                Duration::from_millis(dice.between(0, 5000)),
            );
            self.judge.tell(format!("For {lasts:?} the gateway loses acknowledgements: {loses}; one answer takes {delay:?}"));
            gateway.loses_acknowledgements.set(loses);
            gateway.delay.set(delay);
            self.wait(lasts).await;
            gateway.loses_acknowledgements.set(false);
            gateway.delay.take();
            return self.wait(delay).await;
        }
        let faults = [dice.pick(&WIRE_FAULTS), dice.pick(&WIRE_FAULTS)];
        self.judge
            .tell(format!("For {lasts:?} the wire has {faults:?}"));
        for is_on in [true, false] {
            for fault in faults {
                self.cabinet.bus.set_fault(fault, is_on);
            }
            // A late answer outlasts its cause.
            self.wait(if is_on { lasts } else { Duration::from_secs(1) })
                .await;
        }
    }

    async fn drop_link(&self, lasts: Duration, dice: &mut Dice) {
        if self.is_link_gone.replace(true) {
            return;
        }
        let trouble = self.cabinet.trouble();
        self.judge.tell(format!("The link is gone for {lasts:?}"));
        if let Some(gateway) = &self.cabinet.gateway {
            gateway.is_cut.set(true);
            self.wait(lasts).await;
            gateway.is_cut.set(false);
        } else {
            self.cabinet.bus.set_fault(Fault::Unplugged, true);
            self.wait(lasts).await;
            // An adapter does not start to echo in mid-life, but it may come back as another.
            self.cabinet.bus.set_fault(
                Fault::Echo,
                self.cabinet.link.medium() == Medium::Serial && dice.chance(30),
            );
            self.cabinet.bus.set_fault(Fault::Unplugged, false);
            self.judge.may_write.set(false);
        }
        self.wait(Duration::from_secs(1)).await;
        drop(trouble);
        self.is_link_gone.set(false);
        self.take_control().await;
    }

    async fn sleep(&self, dice: &mut Dice) {
        let (lasts, stands_still) = (Duration::from_secs(dice.pick(&[20, 40])), dice.chance(50));
        self.judge.tell(format!(
            "The laptop sleeps for {lasts:?}; its steady clock stands still: {stands_still}"
        ));
        self.judge_writes();
        let trouble = self.cabinet.trouble();
        self.cabinet.clock.suspend(lasts, stands_still);
        self.judge.excuse_shown();
        self.judge.may_write.set(false);
        for unit in self.cabinet.fitted() {
            unit.disturbed_at.set(self.now());
        }
        self.wait(Duration::from_secs(1)).await;
        drop(trouble);
        if dice.chance(50) {
            self.take_control().await;
        }
    }

    async fn cast(&self, unit: &Unit, spell: Spell, lasts: Duration) {
        if unit.spell.get().is_some() {
            return;
        }
        self.judge.tell(format!("For {lasts:?} {unit} {spell:?}"));
        unit.spell.set(Some(spell));
        self.wait(lasts).await;
        unit.spell.set(None);
        unit.unwell_at.set(self.now());
    }

    fn unplug(&self, unit: &Unit) {
        self.judge.tell(format!("{unit} is unplugged"));
        self.note_listed();
        unit.is_plugged_in.set(false);
        unit.disturbed_at.set(self.now());
    }

    async fn cut_power(&self, unit: &Unit, lasts: Duration) {
        self.unplug(unit);
        self.wait(lasts).await;
        self.judge.tell(format!("{unit} has power again"));
        unit.device.borrow_mut().power_cycle();
        unit.is_plugged_in.set(true);
        unit.disturbed_at.set(self.now());
        unit.unwell_at.set(self.now());
    }

    async fn swap(&self, old: &Unit, is_twin: bool, dice: &mut Dice) {
        let (mut make, mut station) = (self.cabinet.make_of(old), old.station());
        let stranger = self.scenario.slots[old.slot]
            .as_ref()
            .map(|slot| &slot.stranger);
        match stranger {
            Some(stranger) if !is_twin && station.protocol == Protocol::Modbus => {
                make = stranger.clone()
            }
            _ => {}
        }
        if dice.chance(60) {
            make.seed = dice.seed();
        }
        self.unplug(old);
        // Nothing can tell a twin that came while the page was not asking.
        let (began, mut asked_for) = (self.now(), Duration::ZERO);
        let is_other = make.design != self.cabinet.make_of(old).design;
        let is_unnoticed = || {
            let modules = self.page().session.modules();
            modules
                .iter()
                .any(|own| own.station.address == station.address && !own.is_stale)
        };
        while asked_for < SWAP || !is_other && is_unnoticed() && self.now() - began < LONGEST_SWAP {
            self.wait(10 * LOOK_UP).await;
            if self.sweeps.get() == 0 || is_other {
                asked_for += 10 * LOOK_UP;
            }
        }
        // A page that was busy with other modules has only just begun to ask.
        if !is_other && asked_for > SWAP {
            self.wait(SWAP / 3).await;
        }
        station.line.stop_bits = 1;
        self.note_listed();
        let new = self.cabinet.fit(old.slot, &make, station);
        new.disturbed_at.set(self.now());
        new.unwell_at.set(self.now());
        self.judge
            .tell(format!("{new} takes its place, {:?}", make.habits));
    }
}
