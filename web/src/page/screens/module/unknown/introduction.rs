//! What an unknown device has said of itself, and what it resembles.

use crate::page::screens::module::unit::{ForgetButton, Habits};
use crate::page::state::{
    Screen, Tone, tr, use_catalog, use_client, use_navigation, use_session, use_words,
};
use crate::page::widgets::{Banner, Button, Card, Fact, Hint, TaskButton};
use busbench_master::{ModuleId, ModuleView};
use leptos::prelude::*;

#[component]
pub fn IntroductionCard(id: ModuleId, module: Memo<Option<ModuleView>>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let navigation = use_navigation();
    let facts = Memo::new(move |_| Some(module.get()?.introduction?.facts));
    let listed = move || {
        let fact = |(name, value)| view! { <Fact name=words.say(&name)>{words.say(&value)}</Fact> };
        facts.get().into_iter().flatten().map(fact).collect_view()
    };
    let progress = move || match facts.get() {
        _ if !session.is_open() => None,
        None => Some(tr!(words, "unknown.asking")),
        Some(facts) if facts.is_empty() => Some(tr!(words, "unknown.nameless")),
        _ => None,
    };
    view! {
        <Card title=tr!(words, "details.identity")>
            <p>{tr!(words, "details.unknown")}</p>
            <dl class="facts">{listed}</dl>
            {move || progress().map(|text| view! { <Hint text /> })}
            <Habits module />
            <div class="row">
                <TaskButton disabled=move || !session.is_open() work=move || client.introduce(id)>
                    {tr!(words, "unknown.ask-again")}
                </TaskButton>
                <Button on_press=move || {
                    navigation.go_to(Screen::Console)
                }>{tr!(words, "details.open-console")}</Button>
                <ForgetButton id />
            </div>
        </Card>
    }
}

/// Models that its registers fit, which only its label can confirm.
#[component]
pub fn Likenesses(id: ModuleId, module: Memo<Option<ModuleView>>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let catalog = use_catalog();
    let navigation = use_navigation();
    let models = move || {
        module
            .get()
            .and_then(|module| module.introduction)
            .unwrap_or_default()
            .looks_like
    };
    let offer = move |model: String| {
        let summary = catalog
            .describe(&model)
            .map(|description| description.summary.clone());
        let text = tr!(
            words,
            "unknown.looks-like",
            model = &model,
            summary = summary.unwrap_or_default()
        );
        let label = tr!(words, "unknown.it-is", model = &model);
        let work = async move || {
            navigation.open_module(client.assign(id, Some(model.clone())).await?.id);
            Ok(())
        };
        view! {
            <Banner tone=Tone::Info text>
                <TaskButton work>{label}</TaskButton>
            </Banner>
        }
    };
    view! { <For each=models key=Clone::clone children=offer /> }
}
