use busbench_text::number;
use leptos::ev::{KeyboardEvent, PointerEvent};
use leptos::prelude::*;
use std::time::Duration;

/// How long after its last move the slider follows the read-back again.
const IN_HAND: Duration = Duration::from_millis(1500);
const THUMB_PX: f64 = 16.0;
/// A press this near the thumb's middle takes hold of it.
const REACH_PX: f64 = 16.0;

/// Moves something real, so it never jumps: it follows its thumb, and keys that make small steps.
#[component]
pub fn Slider(
    /// Its name for a screen reader.
    spoken: String,
    /// From 0 to 100. While that is not known, a small step could be a large move, so it is disabled.
    #[prop(into)]
    percent: Signal<Option<f64>>,
    #[prop(into)] on_move: Callback<f64>,
) -> impl IntoView {
    // While the slider is in hand, the read-back must not pull it away.
    let in_hand = RwSignal::new(None::<f64>);
    let mut let_go = debounce(IN_HAND, move |()| {
        in_hand.try_set(None);
    });
    let position = move || in_hand.get().or(percent.get()).unwrap_or(0.0);
    let has_missed_thumb = StoredValue::new(false);

    let on_input = move |event: leptos::ev::Event| {
        let input: web_sys::HtmlInputElement = event_target(&event);
        if has_missed_thumb.get_value() {
            input.set_value(&untrack(position).to_string());
        } else if let Some(wanted) = number::parse(&input.value()) {
            in_hand.set(Some(wanted));
            let_go(());
            on_move.run(wanted);
        }
    };
    let on_press = move |event: PointerEvent| {
        let track = event_target::<web_sys::Element>(&event).get_bounding_client_rect();
        let thumb =
            track.left() + THUMB_PX / 2.0 + (track.width() - THUMB_PX) * untrack(position) / 100.0;
        has_missed_thumb.set_value((event.client_x() - thumb).abs() > REACH_PX);
    };
    let on_key = move |event: KeyboardEvent| {
        has_missed_thumb.set_value(false);
        let is_jump = match event.key().as_str() {
            "Home" | "End" => true,
            "PageUp" | "PageDown" => event.repeat(),
            _ => false,
        };
        if is_jump {
            event.prevent_default();
        }
    };
    // Some browsers let the wheel move a slider that has the focus.
    let on_wheel = move |event: leptos::ev::WheelEvent| {
        event_target::<web_sys::HtmlElement>(&event).blur().ok();
    };
    view! {
        <input
            type="range"
            min="0"
            max="100"
            step="0.5"
            aria-label=spoken
            disabled=move || percent.get().is_none()
            prop:value=position
            on:input=on_input
            on:pointerdown=on_press
            on:keydown=on_key
            on:wheel=on_wheel
        />
    }
}
