//! The dialog that changes a module's address, line settings or protocol.

use super::confirm_unit::use_unit_confirmer;
use super::names::name_of;
use super::scanner::ScanButton;
use super::unlisted::CloseWhenUnlisted;
use crate::client::Client;
use crate::page::state::{
    Descriptions, Dialogs, Navigation, Session, Toasts, Tone, Words, tr, use_catalog, use_client,
    use_dialogs, use_library, use_navigation, use_session, use_toasts, use_words,
};
use crate::page::widgets::{
    Banner, CancelButton, Folded, Form, Hint, Items, StationDraft, StationFields, TaskButton,
};
use busbench_devices::Description;
use busbench_master::{ModuleId, Relocation, Result};
use busbench_protocol::Station;
use busbench_sim::Action;
use busbench_text::text;

use leptos::prelude::*;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub struct Relocator {
    words: Words,
    client: Client,
    session: Session,
    catalog: Descriptions,
    navigation: Navigation,
    dialogs: Dialogs,
    toasts: Toasts,
}

pub fn use_relocator() -> Relocator {
    Relocator {
        words: use_words(),
        client: use_client(),
        session: use_session(),
        catalog: use_catalog(),
        navigation: use_navigation(),
        dialogs: use_dialogs(),
        toasts: use_toasts(),
    }
}

impl Relocator {
    /// Opens the dialog. `begun` is the target of a change under way, and how far that has come.
    pub fn offer(self, id: ModuleId, begun: Option<(Station, Relocation)>) {
        let Some(module) = self.session.module(id) else {
            return;
        };
        let Some(description) = self.catalog.of_module(&module) else {
            return;
        };
        let title = tr!(
            self.words,
            "relocate.title",
            module = name_of(self.words, &module)
        );
        self.dialogs.open(title, move || {
            let description = description.clone();
            view! { <RelocateForm id station=module.station description begun /> }
        });
    }

    /// Looks in every place where a module whose move was left unfinished can be.
    pub async fn look_again(self, key: String) -> Result<()> {
        let (module, has_arrived) = self.client.find_relocated(key).await?;
        if has_arrived {
            self.arrive(module.id, module.station);
            return Ok(());
        }
        Err(text!(
            "relocate.not-arrived",
            station = self.session.place_name(module.station)
        )
        .into())
    }

    fn arrive(self, id: ModuleId, station: Station) {
        self.dialogs.close();
        self.navigation.open_module(id);
        let station = self.session.place_name(station);
        self.toasts
            .show(Tone::Good, text!("relocate.done", station = station));
    }
}

#[component]
fn RelocateForm(
    id: ModuleId,
    station: Station,
    description: Arc<Description>,
    begun: Option<(Station, Relocation)>,
) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let confirmer = use_unit_confirmer();
    let session = use_session();
    let relocator = use_relocator();
    let (target, outcome) = begun.unzip();
    let draft = StationDraft::new(target.unwrap_or(station));
    let outcome = RwSignal::new(outcome);
    let jumper = description
        .family()
        .setup_jumper()
        .map(|jumper| jumper.name);
    let description = StoredValue::new(description);
    let change = async move || {
        let target = draft.station()?;
        match confirmer.write(id, || client.relocate(id, target)).await? {
            Relocation::Done => {
                let found = session.module(id).map_or(target, |module| module.station);
                relocator.arrive(id, found);
            }
            unfinished => {
                outcome.try_set(Some(unfinished));
            }
        }
        Ok(())
    };
    let awaits_restart = move || outcome.get() == Some(Relocation::AfterPowerCycle);
    view! {
        <Form class="stack">
            <p>{tr!(words, "relocate.now", station = session.place_name(station))}</p>
            <StationFields draft model=description.get_value() with_framing=true />
            <Show
                when=move || !awaits_restart()
                fallback=move || view! { <RestartSteps description=description.get_value() /> }
            >
                {move || {
                    view! {
                        <Advice
                            description=description.get_value()
                            was_refused=outcome.get().is_some()
                        />
                    }
                }}
                <CloseWhenUnlisted id />
                <div class="row actions">
                    <CancelButton />
                    <TaskButton submit=true needs_control=true work=change>
                        {tr!(words, "relocate.change")}
                    </TaskButton>
                </div>
            </Show>
            <Show when=move || {
                session.is_simulated()
            }>{jumper.map(|name| view! { <SimulatedJumper id name /> })}</Show>
        </Form>
    }
}

#[component]
fn Advice(description: Arc<Description>, was_refused: bool) -> impl IntoView {
    let words = use_words();
    let tone = if was_refused {
        Tone::Warning
    } else {
        Tone::Info
    };
    let guidance = description.family().guidance();
    let preparation = description.family().setup_jumper().map(|jumper| {
        view! {
            <Banner tone text=words.say(&jumper.requirement) />
            <ol>
                <Items texts=words.say_all(&jumper.fitting) />
            </ol>
        }
    });
    let side_effect = guidance
        .relocation
        .map(|hint| view! { <Hint text=words.say(&hint) /> });
    let recovery = guidance.recovery.map(|topic| {
        let body = topic.body.map(|body| words.say(&body));
        view! {
            <Folded summary=words.say(&topic.title)>
                <p>{body}</p>
            </Folded>
        }
    });
    view! {
        {preparation}
        {side_effect}
        {recovery}
    }
}

#[component]
fn RestartSteps(description: Arc<Description>) -> impl IntoView {
    let words = use_words();
    let library = use_library();
    let relocator = use_relocator();
    let look = async move || {
        let unfinished = library.get().unfinished;
        let newest_move = unfinished.into_iter().rfind(|item| !item.is_calibration);
        relocator
            .look_again(newest_move.map(|item| item.key).unwrap_or_default())
            .await
    };
    let restart = match description.family().setup_jumper() {
        Some(jumper) => jumper.removal,
        None => text!("relocate.cycle"),
    };
    let texts = vec![words.say(&restart), tr!(words, "relocate.then-look")];
    view! {
        <Banner tone=Tone::Good text=tr!(words, "relocate.after-power-cycle") />
        <ol>
            <Items texts />
        </ol>
        <div class="row actions">
            <ScanButton />
            <TaskButton class="primary" work=look>
                {tr!(words, "unfinished.look")}
            </TaskButton>
        </div>
    }
}

/// The simulator's panel is behind the dialog, so its jumper is offered here.
#[component]
fn SimulatedJumper(id: ModuleId, name: &'static str) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    // Remembered, because the jumper moves the module to another station.
    let simulated_id = RwSignal::new(None::<u32>);
    let set_jumper = move |fitted: bool| async move {
        let module = session.module(id).ok_or_else(|| text!("module.no-such"))?;
        let remembered = simulated_id.get();
        let simulated = client.simulator_panel(None).await?.modules;
        let found = simulated.iter().find(|(_, model, station)| {
            Some(model) == module.description.as_ref() && *station == module.station
        });
        let own = remembered
            .or(found.map(|(id, ..)| *id))
            .ok_or_else(|| text!("sim.no-module"))?;
        simulated_id.try_set(Some(own));
        client.simulator_act(Action::Jumper(own, fitted)).await
    };

    view! {
        <div class="row">
            <span class="hint">{tr!(words, "top.simulator")}</span>
            <TaskButton work=move || set_jumper(
                true,
            )>{tr!(words, "sim.fit-jumper", jumper = name)}</TaskButton>
            <TaskButton work=move || set_jumper(
                false,
            )>{tr!(words, "sim.remove-jumper", jumper = name)}</TaskButton>
        </div>
    }
}
