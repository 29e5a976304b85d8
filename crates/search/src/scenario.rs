//! All that a seed decides: the cabinet, and the steps of the visit.

use crate::dice::Dice;
use crate::model::Model;
use crate::tap::GATEWAY_LINE;
use busbench_devices::Catalog;
use busbench_link::Medium;
use busbench_makers::Makers;
use busbench_protocol::{Line, Protocol, Station};
use std::sync::LazyLock;
use std::time::Duration;

pub(crate) static CATALOG: LazyLock<Catalog> = LazyLock::new(|| Makers::built_in().catalog());
pub(crate) const BAUDS: [u32; 3] = [9600, 19_200, 115_200];
const MADE_UP_MODELS: u8 = 3;

#[derive(Clone)]
pub struct Scenario {
    pub(crate) seed: u64,
    pub(crate) medium: Medium,
    pub(crate) models: Vec<Model>,
    /// The places in the cabinet. Shrinking leaves some empty.
    pub(crate) slots: Vec<Option<Slot>>,
    pub(crate) steps: Vec<Step>,
    /// The story of the visit has every frame.
    pub shows_frames: bool,
}

#[derive(Clone)]
pub(crate) struct Slot {
    pub station: Station,
    pub first: Make,
    /// The other model that may take its place.
    pub stranger: Make,
}

/// What a unit is made from.
#[derive(Clone)]
pub(crate) struct Make {
    pub design: Design,
    pub habits: Habits,
    /// Decides what it holds.
    pub seed: u64,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Design {
    /// With its position among the scenario's models.
    MadeUp(usize),
    BuiltIn(String),
}

/// How a made-up unit differs from its description.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Habits {
    pub lacks_a_value: bool,
    pub gives_few_at_once: bool,
    pub refuses_single_writes: bool,
    pub moves_at_power_up: bool,
    pub is_silent_about_holes: bool,
    pub rest: Duration,
}

#[derive(Clone)]
pub(crate) struct Step {
    pub act: Act,
    pub slot: usize,
    /// Decides the step's details.
    pub seed: u64,
    /// The next step does not wait for this one to end.
    pub overlaps: bool,
    /// Before the next step.
    pub pause: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Act {
    Call(Call),
    Page(PageAct),
    Event(Event),
}

/// What the user does to one module.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Call {
    Read,
    Look,
    Write,
    WriteUnfit,
    Drive,
    Command,
    Pattern,
    Relocate,
    Backup,
    Restore,
    Calibrate,
    LoopCheck,
    Motor,
    Name,
    Record,
    Add,
    Forget,
    Watch,
}

/// What the user does to the whole page.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PageAct {
    TakeControl,
    ReleaseControl,
    GoSafe,
    Scan,
    Listen,
    EditDescription,
    EditInSecondTab,
    FinishUnfinished,
    Reconnect,
    Reload,
}

/// What happens that the user does not ask of the page.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event {
    WireFault,
    Spell,
    PowerCut,
    NeighboursDie,
    SwapForTwin,
    SwapForStranger,
    InputsChange,
    Sleep,
    LinkDrops,
    StoredItemIsDamaged,
    TimePasses,
}

const ACTS: [(u32, Act); 39] = [
    (10, Act::Call(Call::Read)),
    (4, Act::Call(Call::Look)),
    (20, Act::Call(Call::Write)),
    (3, Act::Call(Call::WriteUnfit)),
    (5, Act::Call(Call::Drive)),
    (5, Act::Call(Call::Command)),
    (2, Act::Call(Call::Pattern)),
    (4, Act::Call(Call::Relocate)),
    (6, Act::Call(Call::Backup)),
    (8, Act::Call(Call::Restore)),
    (5, Act::Call(Call::Calibrate)),
    (2, Act::Call(Call::LoopCheck)),
    (8, Act::Call(Call::Motor)),
    (2, Act::Call(Call::Name)),
    (1, Act::Call(Call::Record)),
    (2, Act::Call(Call::Add)),
    (1, Act::Call(Call::Forget)),
    (3, Act::Call(Call::Watch)),
    (3, Act::Page(PageAct::TakeControl)),
    (3, Act::Page(PageAct::ReleaseControl)),
    (3, Act::Page(PageAct::GoSafe)),
    (2, Act::Page(PageAct::Scan)),
    (1, Act::Page(PageAct::Listen)),
    (2, Act::Page(PageAct::EditDescription)),
    (2, Act::Page(PageAct::EditInSecondTab)),
    (3, Act::Page(PageAct::FinishUnfinished)),
    (2, Act::Page(PageAct::Reconnect)),
    (3, Act::Page(PageAct::Reload)),
    (5, Act::Event(Event::WireFault)),
    (8, Act::Event(Event::Spell)),
    (3, Act::Event(Event::PowerCut)),
    (2, Act::Event(Event::NeighboursDie)),
    (3, Act::Event(Event::SwapForTwin)),
    (3, Act::Event(Event::SwapForStranger)),
    (3, Act::Event(Event::InputsChange)),
    (1, Act::Event(Event::Sleep)),
    (2, Act::Event(Event::LinkDrops)),
    (1, Act::Event(Event::StoredItemIsDamaged)),
    (2, Act::Event(Event::TimePasses)),
];

impl Scenario {
    pub fn from_seed(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let medium = dice.weighted(&[
            (7, Medium::Serial),
            (1, Medium::Gateway),
            (2, Medium::ModbusTcp),
        ]);
        let models = (0..MADE_UP_MODELS).map(|number| Model::generate(number, &mut dice));
        let models = models.collect();
        let baud = dice.pick(&BAUDS);
        let count = dice.weighted(&[(4, 1), (4, 2), (2, 3), (1, 5)]);
        let slots =
            (1..=count).map(|address| Some(Slot::generate(address, baud, medium, &mut dice)));
        Self {
            seed,
            medium,
            models,
            slots: slots.collect(),
            steps: generate_steps(count.into(), &mut dice),
            shows_frames: false,
        }
    }

    /// The text of each made-up model's description.
    pub fn descriptions(&self) -> Vec<String> {
        let used = self.models_in_use();
        used.map(|index| self.models[index].description()).collect()
    }

    /// The positions of the made-up models of which a unit may be in the cabinet.
    pub(crate) fn models_in_use(&self) -> impl Iterator<Item = usize> {
        let swaps_in_stranger = |slot: usize| {
            let mut steps = self.steps.iter();
            steps.any(|step| step.slot == slot && step.act == Act::Event(Event::SwapForStranger))
        };
        (0..self.models.len()).filter(move |&model| {
            let design = Design::MadeUp(model);
            self.slots.iter().enumerate().any(|(index, slot)| {
                slot.as_ref().is_some_and(|slot| {
                    slot.first.design == design
                        || slot.stranger.design == design && swaps_in_stranger(index)
                })
            })
        })
    }
}

/// Each visit has some kinds of step only, so that those meet each other more often.
fn generate_steps(slots: u64, dice: &mut Dice) -> Vec<Step> {
    let mut acts = ACTS.to_vec();
    acts.retain(|(_, act)| *act == Act::Call(Call::Write) || dice.chance(35));
    let favourite = dice.between(0, slots - 1);
    let step = |dice: &mut Dice| Step {
        act: dice.weighted(&acts),
        slot: if dice.chance(60) {
            favourite as usize
        } else {
            dice.between(0, slots - 1) as usize
        },
        seed: dice.seed(),
        overlaps: dice.chance(35),
        pause: Duration::from_millis(dice.weighted(&[(5, 0), (2, 15), (2, 150), (1, 1500)])),
    };
    (0..dice.between(4, 20)).map(|_| step(dice)).collect()
}

impl Slot {
    fn generate(address: u8, baud: u32, medium: Medium, dice: &mut Dice) -> Self {
        let first = Make::generate(dice);
        let stranger = loop {
            let other = Make::generate(dice);
            if other.design != first.design {
                break other;
            }
        };
        let baud = if dice.chance(10) {
            dice.pick(&BAUDS)
        } else {
            baud
        };
        let mut station = Station::new(Protocol::Modbus, address, Line::new(baud));
        if let Design::BuiltIn(model) = &first.design
            && let Some(description) = CATALOG.get(model)
        {
            if medium == Medium::Serial && dice.chance(40) {
                station.protocol = dice.pick(&description.protocols);
            }
            // Without its checksum, no master can notice a flipped digit in DCON.
            station.checksum = station.protocol == Protocol::Dcon;
            if description.check_station(station).is_err() {
                station.line.baud = BAUDS[0];
            }
        }
        if medium.is_network() {
            station.line = GATEWAY_LINE;
        }
        Self {
            station,
            first,
            stranger,
        }
    }
}

impl Make {
    fn generate(dice: &mut Dice) -> Self {
        let design = if dice.chance(55) {
            Design::MadeUp(dice.between(0, u64::from(MADE_UP_MODELS) - 1) as usize)
        } else {
            Design::BuiltIn(dice.weighted(&built_in_models()))
        };
        let habits = Habits {
            lacks_a_value: dice.chance(10),
            gives_few_at_once: dice.chance(8),
            refuses_single_writes: dice.chance(8),
            moves_at_power_up: dice.chance(25),
            is_silent_about_holes: dice.chance(8),
            rest: Duration::from_millis(dice.weighted(&[(15, 0), (1, 100), (1, 450)])),
        };
        Self {
            design,
            habits,
            seed: dice.seed(),
        }
    }
}

/// The makers' own models and the library's, each with its weight. Those with a motor or a guided
/// calibration have the most calls.
fn built_in_models() -> Vec<(u32, String)> {
    let own = CATALOG.mapped().filter(|own| !own.is_catch_all());
    let on_modbus = own
        .chain(CATALOG.library())
        .filter(|own| own.protocols.contains(&Protocol::Modbus));
    on_modbus
        .map(|own| {
            let family = own.family();
            let has_more_calls = family.has_motor() || !family.guidance().calibration.is_empty();
            (if has_more_calls { 5 } else { 1 }, own.model.clone())
        })
        .collect()
}
