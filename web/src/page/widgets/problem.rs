use super::notice::Banner;
use crate::page::state::{Problem, Tone, tr, use_session, use_words};
use busbench_master::{Code, Error, LinkState};
use leptos::prelude::*;

/// Stands after the control whose work failed, until the cause is mended or the work succeeds.
#[component]
pub fn ProblemNote(problem: Problem) -> impl IntoView {
    let error = Memo::new(move |_| problem.error.get());
    move || error.get().map(|error| view! { <Note problem error /> })
}

#[component]
fn Note(problem: Problem, error: Error) -> impl IntoView {
    let words = use_words();
    clear_when_mended(problem, error.code);
    view! {
        <div class="problem-note" role="alert">
            <Banner tone=Tone::Bad text=words.say(&error.text)>
                <button
                    type="button"
                    class="quiet"
                    aria-label=tr!(words, "page.dismiss")
                    on:click=move |_| problem.clear()
                >
                    "✕"
                </button>
            </Banner>
        </div>
    }
}

/// What may have changed a module, such as an unknown outcome, is never taken for mended.
fn clear_when_mended(problem: Problem, code: Code) {
    let session = use_session();
    let obstacles = match code {
        Code::Invalid => {
            let on_edit = window_event_listener(leptos::ev::input, move |_| problem.clear());
            return on_cleanup(move || on_edit.remove());
        }
        Code::ReadOnly => session.part(|state| usize::from(!state.in_control)),
        Code::Disconnected => session.part(|state| usize::from(state.link != LinkState::Open)),
        Code::Unconfirmed => session.part(|state| {
            let modules = state.modules.iter();
            modules.filter(|module| module.question.is_some()).count()
        }),
        Code::Timeout | Code::Garbled => session.part(|state| {
            state
                .modules
                .iter()
                .filter(|module| module.is_stale)
                .count()
        }),
        _ => return,
    };
    let on_change = move |now: &usize, before: Option<&usize>, _| {
        if Some(now) < before {
            problem.clear();
        }
    };
    Effect::watch(move || obstacles.get(), on_change, false);
}
