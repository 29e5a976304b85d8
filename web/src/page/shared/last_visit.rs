//! The offer to connect again as last time.

use super::ports::{port_name, same_port, watch_granted_ports};
use super::resume::{Place, Visit, use_resumer};
use crate::page::state::{tr, use_words};
use crate::page::widgets::{Button, Hint, TaskButton};
use leptos::prelude::*;

/// Shows nothing while the visit's adapter is not there.
#[component]
pub fn LastVisit(
    visit: Visit,
    /// With it, the offer can be dismissed.
    #[prop(optional)]
    on_dismiss: Option<Callback<()>>,
) -> impl IntoView {
    let words = use_words();
    let resumer = use_resumer();
    let granted = watch_granted_ports();
    let count = visit.stations.len();
    let is_real = !matches!(visit.place, Place::Simulator(_));
    let offer = Memo::new(move |_| {
        let (place, name) = match visit.place.clone() {
            Place::Port(port) => {
                let port = same_port(port, &granted.read())?;
                (Place::Port(port), port_name(words, port, &granted.read()))
            }
            Place::Target(target) => (Place::Target(target.clone()), target),
            place @ Place::Simulator(_) => (place, tr!(words, "top.simulator")),
        };
        let stations = visit.stations.clone();
        Some((Visit { place, stations }, name))
    });
    let dismiss_button = move |dismiss: Callback<()>| {
        view! { <Button on_press=move || dismiss.run(())>{tr!(words, "page.dismiss")}</Button> }
    };
    move || {
        let (visit, name) = offer.get()?;
        Some(view! {
            <div class="card row resume">
                <div>
                    <h3>{tr!(words, "resume.last", name = name, count = count)}</h3>
                    <Show when=move || is_real>
                        <Hint text=tr!(words, "resume.help") />
                    </Show>
                </div>
                <TaskButton class="primary push" work=move || resumer.resume(visit.clone())>
                    {tr!(words, "resume.again")}
                </TaskButton>
                {on_dismiss.map(dismiss_button)}
            </div>
        })
    }
}
