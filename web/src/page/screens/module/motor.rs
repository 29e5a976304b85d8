//! A stepper motor: where it is, and moving it.

use super::jog::JogButton;
use crate::page::shared::confirm_unit::use_unit_confirmer;
use crate::page::shared::open_module::use_open_module;
use crate::page::state::{ParamRef, tr, use_client, use_dialogs, use_toasts, use_words};
use crate::page::widgets::{
    Button, Card, Chart, Hint, TaskButton, TextField, Trace, field_text, number_in, whole_in,
};
use busbench_devices::Value;
use busbench_devices::motion::Profile;
use busbench_master::Motion;
use busbench_text::number;
use leptos::either::Either;
use leptos::prelude::*;

const TILES: [&str; 4] = [
    "motor.position",
    "motor.frequency",
    "motor.left_switch",
    "motor.right_switch",
];
/// The ramps get their own points, however long the cruise between them.
const POINTS_PER_RAMP: u32 = 24;
/// Keeps the last point inside the move, where the motor still has its starting speed.
const JUST_BEFORE: f64 = 0.999_999;

#[component]
pub fn MotorPanel() -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let hz = field_text(500);
    let steps = field_text(1000);
    let plan = Memo::new(move |_| {
        let steps = whole_in::<i64>(steps).ok().filter(|&steps| steps != 0)?;
        let hz = number_in(hz).ok().filter(|&hz| hz > 0.0)?;
        let description = open.description();
        description
            .family()
            .move_profile(steps as f64, hz, &open.values.read())
    });
    let plot = move || match plan.get() {
        Some(plan) => Either::Left(view! { <MovePlan plan /> }),
        None => Either::Right(view! { <Hint text=tr!(words, "motor.no-plan") /> }),
    };
    let tiles = TILES.map(|key| {
        let param = ParamRef::all(open.description()).find(|param| param.key == key)?;
        Some(view! { <Tile param /> })
    });
    view! {
        <div class="channels narrow">{tiles}</div>
        <div class="columns">
            <MoveCard hz steps />
            <Card title=tr!(words, "motor.plan")>{plot}</Card>
        </div>
    }
}

#[component]
fn Tile(param: ParamRef) -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let label = words.say(&param.label);
    let unit = param.unit.clone();
    let digits = move || match open.values.read().get(&param.key) {
        Value::Number(number) => number::fixed(*number, 0),
        Value::Flag(true) => tr!(words, "motor.pressed"),
        Value::Flag(false) => tr!(words, "motor.free"),
        _ => "—".into(),
    };
    view! {
        <div
            class="channel"
            class:stale=move || open.is(|module| module.is_stale)
            role="group"
            aria-label=label.clone()
        >
            <span class="name">{label.clone()}</span>
            <div class="row reading">
                <span class="digits">{digits}</span>
                <span class="unit">{unit}</span>
            </div>
        </div>
    }
}

#[component]
fn MoveCard(hz: RwSignal<String>, steps: RwSignal<String>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let confirmer = use_unit_confirmer();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let open = use_open_module();
    let target = field_text(0);
    let go = move |motion: fn(f64) -> Motion, amount: RwSignal<String>| async move {
        let motion = motion(whole_in::<i64>(amount)? as f64);
        let hz = number_in(hz)?;
        confirmer
            .write(open.id, || client.move_motor(open.id, motion, hz))
            .await
    };
    let release = async move || {
        let action = tr!(words, "motor.release");
        if dialogs
            .ask(action.clone(), action, tr!(words, "motor.release-help"))
            .await
        {
            confirmer.ask_before_writing(open.id).await?;
            client.release_motor(open.id).await?;
        }
        Ok(())
    };
    view! {
        <Card title=tr!(words, "motor.move")>
            <div class="row bottom">
                <TextField label=tr!(words, "motor.hz") text=hz />
                <JogButton hz rightwards=false>
                    {tr!(words, "motor.jog-left")}
                </JogButton>
                <JogButton hz rightwards=true>
                    {tr!(words, "motor.jog-right")}
                </JogButton>
            </div>
            <div class="row bottom">
                <TextField label=tr!(words, "motor.steps") text=steps />
                <TaskButton needs_control=true work=move || go(Motion::By, steps)>
                    {tr!(words, "motor.by")}
                </TaskButton>
            </div>
            <div class="row bottom">
                <TextField label=tr!(words, "motor.target") text=target />
                <TaskButton needs_control=true work=move || go(Motion::To, target)>
                    {tr!(words, "motor.to")}
                </TaskButton>
            </div>
            <div class="row">
                <Button
                    class="repeats"
                    on_press=move || { toasts.spawn(client.stop_motor(open.id, false)) }
                >
                    {tr!(words, "motor.soft-stop")}
                </Button>
                <TaskButton needs_control=true work=release>
                    {tr!(words, "motor.release")}
                </TaskButton>
            </div>
            <Hint text=tr!(words, "motor.no-watchdog") />
        </Card>
    }
}

#[component]
fn MovePlan(plan: Profile) -> impl IntoView {
    let words = use_words();
    let rising = (0..=POINTS_PER_RAMP)
        .map(|index| plan.ramp_seconds * f64::from(index) / f64::from(POINTS_PER_RAMP));
    let falling = rising
        .clone()
        .rev()
        .map(|time| (plan.seconds - time) * JUST_BEFORE);
    let mut points = vec![Some((0.0, 0.0))];
    for time in rising.chain(falling) {
        let (_, hz) = plan.at(time);
        points.push(Some((time, hz)));
    }
    points.push(Some((plan.seconds, 0.0)));
    let x_labels =
        [0.0, 0.5, 1.0].map(|part| format!("{} s", number::fixed(plan.seconds * part, 2)));
    let duration = tr!(
        words,
        "motor.duration",
        seconds = number::fixed(plan.seconds, 2),
        hz = number::fixed(plan.peak_hz, 0)
    );
    let traces = vec![Trace { style: 0, points }];
    view! {
        <p>{duration}</p>
        <Chart
            name=tr!(words, "motor.plan")
            x=(0.0, plan.seconds)
            x_labels
            y_unit="Hz".into()
            traces
        />
    }
}
