//! The pointer over the charts: it moves the cursor, zooms and pans.

use super::viewport::Viewport;
use leptos::ev::{MouseEvent, PointerEvent, WheelEvent};
use leptos::prelude::*;

const MAIN_BUTTON: i16 = 0;
/// One notch of a wheel is about 100 of these, and changes the span by a fifth.
const ZOOM_PER_WHEEL_PIXEL: f64 = 0.002;
const PAN_PER_WHEEL_PIXEL: f64 = 0.001;
/// A shorter drag, as a share of the width, is only a click.
const LEAST_SELECTION: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
enum Drag {
    /// Marks the time to zoom to, from this place.
    Selecting(f64),
    Panning,
}

#[component]
pub fn Gestures(
    viewport: Viewport,
    /// From 0 at the left edge to 1 at the right.
    cursor: RwSignal<f64>,
) -> impl IntoView {
    let area = NodeRef::<leptos::html::Div>::new();
    let drag = RwSignal::new(None::<Drag>);
    let place_of = move |event: &MouseEvent| {
        let bounds = area
            .get_untracked()
            .map(|area| area.get_bounding_client_rect());
        bounds.map_or(0.0, |bounds| {
            (event.client_x() - bounds.left()) / bounds.width()
        })
    };
    let on_press = move |event: PointerEvent| {
        if let Some(area) = area.get_untracked() {
            area.set_pointer_capture(event.pointer_id()).ok();
        }
        let place = place_of(&event);
        let is_panning =
            event.shift_key() || event.button() != MAIN_BUTTON || event.pointer_type() == "touch";
        cursor.set(place);
        drag.set(Some(if is_panning {
            Drag::Panning
        } else {
            Drag::Selecting(place)
        }));
    };
    let on_move = move |event: PointerEvent| {
        let place = place_of(&event).clamp(0.0, 1.0);
        if drag.get_untracked() == Some(Drag::Panning) {
            viewport.pan(cursor.get_untracked() - place);
        }
        cursor.set(place);
    };
    let selection = move || match drag.get()? {
        Drag::Selecting(start) => Some((start.min(cursor.get()), start.max(cursor.get()))),
        Drag::Panning => None,
    };
    let on_release = move |_| {
        if let Some((left, right)) =
            untrack(selection).filter(|(left, right)| right - left > LEAST_SELECTION)
        {
            viewport.show_between(left, right);
        }
        drag.set(None);
    };
    let on_wheel = move |event: WheelEvent| {
        event.prevent_default();
        if event.shift_key() || event.delta_x().abs() > event.delta_y().abs() {
            viewport.pan((event.delta_x() + event.delta_y()) * PAN_PER_WHEEL_PIXEL);
        } else {
            viewport.zoom(
                place_of(&event),
                (event.delta_y() * ZOOM_PER_WHEEL_PIXEL).exp(),
            );
        }
    };
    let percent = |share: f64| format!("{}%", share * 100.0);
    let marked = move || {
        let (left, right) = selection()?;
        let (width, left) = (percent(right - left), percent(left));
        Some(view! { <div class="selection" style:left=left style:width=width></div> })
    };
    view! {
        <div
            class="cursor-area"
            node_ref=area
            on:pointerdown=on_press
            on:pointermove=on_move
            on:pointerup=on_release
            on:pointercancel=move |_| drag.set(None)
            on:dblclick=move |_| viewport.show_span(None)
            on:wheel=on_wheel
        >
            {marked}
            <div class="cursor" style:left=move || percent(cursor.get())></div>
        </div>
    }
}
