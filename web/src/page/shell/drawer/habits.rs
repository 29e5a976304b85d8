//! The switches that give a simulated device the ways of other makers' devices.

use crate::page::state::{tr, use_client, use_toasts, use_words};
use crate::page::widgets::{Card, Checkbox};
use busbench_sim::{Action, Habit, Panel};
use busbench_text::{Text, text};
use leptos::prelude::*;

#[component]
pub fn SimulatedHabits(id: u32, panel: RwSignal<Panel>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let habits = Memo::new(move |_| {
        panel
            .read()
            .shown
            .clone()
            .filter(|module| module.id == id)?
            .habits
    });
    let switch = move |habit: Habit| {
        view! {
            <Checkbox
                label=words.say(&habit_name(habit))
                checked=move || habits.get().is_some_and(|habits| habits.contains(&habit))
                on_change=move |is_on: bool| {
                    toasts.spawn(client.simulator_act(Action::Habit(id, habit, is_on)))
                }
            />
        }
    };
    view! {
        <Show when=move || habits.read().is_some()>
            <Card title=tr!(words, "sim.habits")>
                <div class="ticks">{Habit::ALL.map(switch)}</div>
            </Card>
        </Show>
    }
}

fn habit_name(habit: Habit) -> Text {
    match habit {
        Habit::InputsOnly => text!("sim-habit.inputs-only"),
        Habit::CoilsOnly => text!("sim-habit.coils-only"),
        Habit::SilentAboutHoles => text!("sim-habit.silent-about-holes"),
        Habit::WideCount => text!("sim-habit.wide-count"),
        Habit::TooMuchData => text!("sim-habit.too-much-data"),
        Habit::OtherFunction => text!("sim-habit.other-function"),
        Habit::OtherAddress => text!("sim-habit.other-address"),
        Habit::FewAtOnce => text!("sim-habit.few-at-once"),
        Habit::PairsOnly => text!("sim-habit.pairs-only"),
        Habit::LacksARegister => text!("sim-habit.lacks-a-register"),
        Habit::BlockWritesOnly => text!("sim-habit.block-writes-only"),
        Habit::SingleWritesOnly => text!("sim-habit.single-writes-only"),
        Habit::NeedsShortRest => text!("sim-habit.needs-short-rest"),
        Habit::NeedsLongRest => text!("sim-habit.needs-long-rest"),
        Habit::NotAvailable => text!("sim-habit.not-available"),
        Habit::SecondAddress => text!("sim-habit.second-address"),
        Habit::Chatters => text!("sim-habit.chatters"),
        Habit::NamesItself => text!("sim-habit.names-itself"),
    }
}
