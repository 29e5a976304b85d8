//! One finding of the bus doctor, with a button where the page can apply the cure.

use super::listen::ListenButton;
use super::scanner::ScanButton;
use crate::page::state::{Tone, tr, use_client, use_library, use_session, use_toasts, use_words};
use crate::page::widgets::{Banner, TaskButton};
use busbench_link::Medium;
use busbench_master::{Cause, Diagnosis, Timing};
use busbench_text::text;
use leptos::prelude::*;

#[component]
pub fn DiagnosisBanner(
    diagnosis: Diagnosis,
    /// Names stations as on a network, without their line.
    #[prop(optional)]
    hides_lines: bool,
) -> impl IntoView {
    let words = use_words();
    let medium = use_session()
        .medium
        .get_untracked()
        .unwrap_or(Medium::Serial);
    let (sign, cure) = diagnosis.words(if hides_lines {
        Medium::ModbusTcp
    } else {
        medium
    });
    let Diagnosis { cause, remedy, .. } = diagnosis;
    let tone = if cause == Cause::Echo {
        Tone::Info
    } else {
        Tone::Warning
    };
    view! {
        <Banner tone text=format!("{} {}", words.say(&sign), words.say(&cure))>
            {remedy.map(|remedy| view! { <RemedyButton remedy /> })}
            <Show when=move || cause == Cause::OtherMaster>
                <ListenButton />
            </Show>
            <Show when=move || cause == Cause::SilentModule>
                <ScanButton />
            </Show>
        </Banner>
    }
}

#[component]
fn RemedyButton(remedy: Timing) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let label = match remedy.timeout_ms {
        Some(ms) if remedy.gap_ms == use_library().read_untracked().timing.gap_ms => {
            tr!(words, "health.set-timeout", ms = ms)
        }
        _ => tr!(words, "health.set-gap", ms = remedy.gap_ms),
    };
    let apply = async move || {
        client.set_timing(remedy).await?;
        toasts.show(Tone::Good, text!("health.timing-set"));
        Ok(())
    };
    view! { <TaskButton work=apply>{label}</TaskButton> }
}
