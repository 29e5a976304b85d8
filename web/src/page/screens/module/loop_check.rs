//! Setting up a loop check.

use super::open::{OpenModule, use_open_module};
use crate::page::shared::names::{name_of, value_name};
use crate::page::state::{
    Descriptions, ParamRef, Session, Tone, Words, tr, use_catalog, use_client, use_navigation,
    use_session, use_toasts, use_words,
};
use crate::page::widgets::{
    Banner, Button, Card, Hint, Select, TextField, Toggle, field_text, keep_among, number_in,
};
use busbench_devices::{Range, Role};
use busbench_master::{LoopCheck, Operator, Result, Target};
use busbench_text::{number, text};
use leptos::prelude::*;

const USUAL_POINTS: &str = "0; 25; 50; 75; 100";
/// In percent, for a model that states no accuracy.
const USUAL_TOLERANCE: f64 = 0.1;

#[derive(Clone, Copy)]
struct CheckDraft {
    subject: RwSignal<Option<ParamRef>>,
    partner: RwSignal<Option<Target>>,
    points: RwSignal<String>,
    tolerance: RwSignal<String>,
    and_down: RwSignal<bool>,
}

impl CheckDraft {
    fn is_of_output(self) -> bool {
        self.subject
            .get()
            .is_some_and(|subject| subject.role == Role::Output)
    }

    fn will_write(self) -> bool {
        self.is_of_output() || self.partner.read().is_some()
    }

    fn check(self, open: OpenModule, operator: Operator) -> Result<LoopCheck> {
        let subject = self
            .subject
            .get()
            .ok_or_else(|| text!("check.no-channels"))?;
        let mut points = Vec::new();
        for typed in self.points.get().split(';').map(str::trim) {
            let point = number::parse(typed.trim_end_matches('%'));
            points.push(point.ok_or_else(|| text!("value.not-number", value = typed))?);
        }
        Ok(LoopCheck {
            subject: open.target(&subject),
            partner: self.partner.get(),
            points,
            and_down: self.and_down.get(),
            tolerance_percent: number_in(self.tolerance)?,
            operator,
        })
    }
}

#[component]
pub fn LoopCheckCard(
    /// Says who is doing the work.
    sign: Callback<(), Operator>,
) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let navigation = use_navigation();
    let toasts = use_toasts();
    let open = use_open_module();
    let draft = CheckDraft {
        subject: RwSignal::new(None),
        partner: RwSignal::new(None),
        points: field_text(USUAL_POINTS),
        tolerance: field_text(number::shortest(
            open.description().accuracy.unwrap_or(USUAL_TOLERANCE),
        )),
        and_down: RwSignal::new(true),
    };
    let subjects = Memo::new(move |_| {
        let channels = open.ranged(&[Role::Output, Role::Input]).into_iter();
        channels
            .map(|(param, name)| (Some(param), name))
            .collect::<Vec<_>>()
    });
    keep_among(draft.subject, subjects);
    let start = move || match draft.check(open, sign.run(())) {
        Ok(check) => toasts.spawn(async move {
            navigation.show_certificate(client.loop_check(check).await?);
            Ok(())
        }),
        Err(error) => toasts.show(Tone::Bad, error.text),
    };
    view! {
        <Card title=tr!(words, "record.loop-check")>
            <p>{tr!(words, "check.help")}</p>
            <Show
                when=move || !subjects.read().is_empty()
                fallback=move || view! { <Hint text=tr!(words, "check.no-channels") /> }
            >
                <div class="fields">
                    {move || {
                        view! {
                            <Select
                                label=tr!(words, "check.channel")
                                options=subjects.get()
                                value=draft.subject
                            />
                        }
                    }} <PartnerSelect draft />
                    <TextField label=tr!(words, "check.points") text=draft.points />
                    <TextField label=tr!(words, "check.tolerance") text=draft.tolerance />
                </div>
                <Toggle label=tr!(words, "check.and-down") value=draft.and_down />
                <Show when=move || draft.will_write()>
                    <Banner tone=Tone::Warning text=tr!(words, "check.will-move") />
                </Show>
                <div class="row">
                    <Button
                        class="primary"
                        disabled=move || draft.will_write() && !session.in_control.get()
                        on_press=start
                    >
                        {tr!(words, "check.start")}
                    </Button>
                </div>
            </Show>
        </Card>
    }
}

/// Chooses what measures an output, or what feeds an input.
#[component]
fn PartnerSelect(draft: CheckDraft) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let catalog = use_catalog();
    let open = use_open_module();
    let options = Memo::new(move |_| {
        let (role, by_hand) = if draft.is_of_output() {
            (Role::Input, tr!(words, "check.typed"))
        } else {
            (Role::Output, tr!(words, "check.calibrator"))
        };
        let mut options = vec![(None, by_hand)];
        if let Some(range) = draft
            .subject
            .get()
            .and_then(|subject| subject.range(&open.values.read()))
        {
            options.extend(partners(words, session, catalog, role, &range));
        }
        options
    });
    keep_among(draft.partner, options);
    let label = move || {
        if draft.is_of_output() {
            tr!(words, "check.meter")
        } else {
            tr!(words, "check.source")
        }
    };
    move || view! { <Select label=label() options=options.get() value=draft.partner /> }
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
