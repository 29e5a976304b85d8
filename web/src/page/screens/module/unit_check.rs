//! "Check this unit": how far it agrees with our reading of its manual.

use super::guide::GuidePanel;
use crate::page::browser::files::download;
use crate::page::shared::confirm_unit::use_unit_confirmer;
use crate::page::shared::open_module::use_open_module;
use crate::page::state::{
    Tone, tr, use_client, use_dialogs, use_last_check, use_session, use_words,
};
use crate::page::widgets::{Badge, Button, Card, Hint, TaskButton};
use busbench_master::{Operator, UnitCheck, UnitFinding, Verdict};
use leptos::prelude::*;

#[component]
pub fn UnitCheckTab() -> impl IntoView {
    let session = use_session();
    let open = use_open_module();
    let is_under_way = move || session.guided.get() == Some(open.id);
    view! {
        <Show when=is_under_way>
            <GuidePanel />
        </Show>
        <div hidden=is_under_way>
            <Check />
        </div>
    }
}

#[component]
fn Check() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let confirmer = use_unit_confirmer();
    let dialogs = use_dialogs();
    let last_check = use_last_check();
    let open = use_open_module();
    let result = Memo::new(move |_| last_check.of(open.id));
    let run = move |with_meter: Option<Operator>| async move {
        last_check.keep(open.id, client.check_unit(open.id, with_meter).await?);
        Ok(())
    };
    let offer_meter = async move || {
        let title = tr!(words, "unit-check.with-meter");
        if dialogs
            .ask(
                title,
                tr!(words, "unit-check.go-on"),
                tr!(words, "unit-check.meter-help"),
            )
            .await
        {
            confirmer.ask_before_writing(open.id).await?;
            run(Some(Operator::default())).await?;
        }
        Ok(())
    };
    let save = move || {
        if let Some(check) = result.get() {
            download(
                &format!("check-{}", check.model),
                "json",
                &check.to_json(&words.english()),
            );
        }
    };
    let can_measure = move || {
        result
            .read()
            .as_ref()
            .is_some_and(|check| check.can_measure)
    };
    view! {
        <Card title=tr!(words, "unit-check.title")>
            <p>{tr!(words, "unit-check.help")}</p>
            <div class="row">
                <TaskButton class="primary" work=move || run(None)>
                    {tr!(words, "unit-check.start")}
                </TaskButton>
                <Show when=can_measure>
                    <TaskButton needs_control=true work=offer_meter>
                        {tr!(words, "unit-check.with-meter")}
                    </TaskButton>
                </Show>
                <Show when=move || result.read().is_some()>
                    <Button on_press=save>{tr!(words, "unit-check.save")}</Button>
                </Show>
            </div>
            {move || result.get().map(|check| view! { <Findings check /> })}
        </Card>
    }
}

#[component]
fn Findings(check: UnitCheck) -> impl IntoView {
    let words = use_words();
    let item = move |finding: UnitFinding| {
        let (tone, text) = match finding.verdict {
            Verdict::Confirmed => (Tone::Good, tr!(words, "unit-check.confirmed")),
            Verdict::OtherReading => (Tone::Warning, tr!(words, "unit-check.other-reading")),
            Verdict::NotSettled => (Tone::Info, tr!(words, "unit-check.not-settled")),
        };
        view! {
            <li>
                <Badge tone text />
                <div>
                    <p>{words.say(&finding.subject)}</p>
                    <Hint text=words.say(&finding.detail) />
                </div>
            </li>
        }
    };
    view! { <ul class="findings">{check.findings.into_iter().map(item).collect_view()}</ul> }
}
