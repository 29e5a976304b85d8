use super::RegisterGrid;
use crate::page::state::{repeat_while_shown, use_client};
use busbench_master::ModuleId;
use leptos::prelude::*;
use std::time::Duration;

const REFRESH_EVERY: Duration = Duration::from_millis(400);

/// What another master has read or written at `address`.
#[component]
pub fn OverheardRegisters(
    address: u8,
    #[prop(into)] device: Signal<Option<ModuleId>>,
    /// They are of the open traffic file, and not of the bus.
    #[prop(optional)]
    is_of_file: bool,
) -> impl IntoView {
    let client = use_client();
    let (registers, set_registers) = signal(Vec::new());
    repeat_while_shown(REFRESH_EVERY, async move || {
        let words = match is_of_file {
            true => client.captured_words(address).await?,
            false => client.overheard_words(address).await?,
        };
        set_registers.try_set(words);
        Ok(())
    });
    view! {
        <Show when=move || !registers.read().is_empty()>
            <RegisterGrid address registers device />
        </Show>
    }
}
