//! Setting up a loop check.

use crate::page::shared::confirm_unit::use_unit_confirmer;
use crate::page::shared::names::{name_of, value_name};
use crate::page::shared::open_module::{OpenModule, use_open_module};
use crate::page::state::{
    Descriptions, ParamRef, Problem, Session, Tone, Words, tr, use_catalog, use_client,
    use_navigation, use_session, use_words,
};
use crate::page::widgets::{
    Banner, Button, Card, Hint, ProblemNote, Select, TextField, Ticks, Toggle, field_text,
    keep_among, number_in,
};
use busbench_devices::{Range, Role};
use busbench_master::{LoopCheck, ModuleId, Operator, Result, Target};
use busbench_text::{number, text};
use leptos::prelude::*;
use std::collections::BTreeMap;

const USUAL_POINTS: &str = "0; 25; 50; 75; 100";
/// In percent, for a model that states no accuracy.
const USUAL_TOLERANCE: f64 = 0.1;

#[derive(Clone, Copy)]
struct CheckDraft {
    /// The ticked channels, in the module's order.
    subjects: Memo<Vec<ParamRef>>,
    /// By the subject's key.
    partners: RwSignal<BTreeMap<String, Option<Target>>>,
    points: RwSignal<String>,
    tolerance: RwSignal<String>,
    and_down: RwSignal<bool>,
}

impl CheckDraft {
    fn partner_of(self, subject: &ParamRef) -> Option<Target> {
        self.partners.read().get(&subject.key).cloned().flatten()
    }

    /// The module of each output that the checks will move.
    fn driven_modules(self, open: OpenModule) -> Vec<ModuleId> {
        let driven = |subject: &ParamRef| match subject.role {
            Role::Output => Some(open.id),
            _ => Some(self.partner_of(subject)?.module),
        };
        self.subjects.read().iter().filter_map(driven).collect()
    }

    fn will_write(self, open: OpenModule) -> bool {
        !self.driven_modules(open).is_empty()
    }

    fn checks(self, open: OpenModule, operator: &Operator) -> Result<Vec<LoopCheck>> {
        let mut points = Vec::new();
        for typed in self.points.get().split(';').map(str::trim) {
            let point = number::parse(typed.trim_end_matches('%'));
            points.push(point.ok_or_else(|| text!("value.not-number", value = typed))?);
        }
        let tolerance_percent = number_in(self.tolerance)?;
        let check = |subject: &ParamRef| LoopCheck {
            subject: open.target(subject),
            partner: self.partner_of(subject),
            points: points.clone(),
            and_down: self.and_down.get(),
            tolerance_percent,
            operator: operator.clone(),
        };
        Ok(self.subjects.read().iter().map(check).collect())
    }
}

#[component]
pub fn LoopCheckCard(
    /// Says who is doing the work.
    sign: Callback<(), Operator>,
) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let confirmer = use_unit_confirmer();
    let session = use_session();
    let navigation = use_navigation();
    let open = use_open_module();
    let problem = Problem::new();
    let offered = Memo::new(move |_| open.ranged(&[Role::Output, Role::Input]));
    let ticked = RwSignal::new(Vec::from_iter(
        offered
            .read_untracked()
            .first()
            .map(|(param, _)| param.clone()),
    ));
    let draft = CheckDraft {
        subjects: Memo::new(move |_| {
            let params = offered.get().into_iter().map(|(param, _)| param);
            params
                .filter(|param| ticked.read().contains(param))
                .collect()
        }),
        partners: RwSignal::default(),
        points: field_text(USUAL_POINTS),
        tolerance: field_text(number::shortest(
            open.description().accuracy.unwrap_or(USUAL_TOLERANCE),
        )),
        and_down: RwSignal::new(true),
    };
    let start = move || {
        let checks = draft.checks(open, &sign.run(()));
        let driven = draft.driven_modules(open);
        problem.spawn(async move {
            let checks = checks?;
            for &id in &driven {
                confirmer.ask_before_writing(id).await?;
            }
            let check = || client.loop_check(checks.clone());
            let certificate = confirmer
                .write_to(|| driven.first().copied(), check)
                .await?;
            navigation.show_certificate(certificate.id());
            Ok(())
        });
    };
    view! {
        <Card title=tr!(words, "record.loop-check")>
            <p>{tr!(words, "check.help")}</p>
            <Show
                when=move || !offered.read().is_empty()
                fallback=move || view! { <Hint text=tr!(words, "check.no-channels") /> }
            >
                <fieldset class="tall">
                    <legend>{tr!(words, "check.channel")}</legend>
                    {move || view! { <Ticks options=offered.get() chosen=ticked /> }}
                </fieldset>
                <div class="fields">
                    <For each=move || draft.subjects.get() key=Clone::clone let:subject>
                        <PartnerSelect draft subject />
                    </For>
                </div>
                <div class="fields">
                    <TextField label=tr!(words, "check.points") text=draft.points />
                    <TextField label=tr!(words, "check.tolerance") text=draft.tolerance />
                    <Toggle label=tr!(words, "check.and-down") value=draft.and_down />
                </div>
                <Show when=move || draft.will_write(open)>
                    <Banner tone=Tone::Warning text=tr!(words, "check.will-move") />
                </Show>
                <div class="row">
                    <Button
                        class="primary"
                        disabled=move || draft.will_write(open) && !session.in_control.get()
                        on_press=start
                    >
                        {tr!(words, "check.start")}
                    </Button>
                    <ProblemNote problem />
                </div>
            </Show>
        </Card>
    }
}

/// Chooses what measures an output, or what feeds an input.
#[component]
fn PartnerSelect(draft: CheckDraft, subject: ParamRef) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let catalog = use_catalog();
    let open = use_open_module();
    let channel = untrack(|| open.value_name(&subject));
    let (role, label, by_hand) = match subject.role {
        Role::Output => (
            Role::Input,
            tr!(words, "check.meter", channel = channel),
            tr!(words, "check.typed"),
        ),
        _ => (
            Role::Output,
            tr!(words, "check.source", channel = channel),
            tr!(words, "check.calibrator"),
        ),
    };
    let partner = RwSignal::new(untrack(|| draft.partner_of(&subject)));
    let key = subject.key.clone();
    Effect::new(move || {
        draft.partners.write().insert(key.clone(), partner.get());
    });
    let options = Memo::new(move |_| {
        let mut options = vec![(None, by_hand.clone())];
        if let Some(range) = subject.range(&open.values.read()) {
            options.extend(partners(words, session, catalog, role, &range));
        }
        options
    });
    keep_among(partner, options);
    move || view! { <Select label=label.clone() options=options.get() value=partner /> }
}

/// The channels on the bus that have `role`, and a unit that suits `wanted`.
fn partners(
    words: Words,
    session: Session,
    catalog: Descriptions,
    role: Role,
    wanted: &Range,
) -> Vec<(Option<Target>, String)> {
    let mut partners = Vec::new();
    for module in session.modules.read().iter() {
        let Some(description) = catalog.of_module(module) else {
            continue;
        };
        let values = session.values_of(module.id);
        for param in description.with_role(role) {
            if let Some(range) = param.range(&values)
                && wanted.factor_to(&range).is_some()
            {
                let name = format!(
                    "{}, {} ({range})",
                    name_of(words, module),
                    value_name(words, Some(module), param)
                );
                partners.push((
                    Some(Target {
                        module: module.id,
                        key: param.key.clone(),
                    }),
                    name,
                ));
            }
        }
    }
    partners
}
