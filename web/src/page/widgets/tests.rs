use super::button::{Button, TaskButton};
use super::chart::{Chart, Trace};
use super::choice::{Select, Ticks, keep_among, labelled};
use super::field::{DraftInput, field_text};
use super::overlay::{Overlay, ToastList};
use super::station::{StationDraft, StationFields};
use crate::page::state::Tone;
use crate::page::testing::{mount, settle};
use busbench_link::Medium;
use busbench_protocol::Protocol;
use busbench_text::Text;
use leptos::prelude::*;
use wasm_bindgen_test::wasm_bindgen_test;

#[wasm_bindgen_test]
async fn a_button_that_writes_is_dead_until_control_is_taken() {
    let presses = RwSignal::new(0);
    let page = mount(move || {
        view! {
            <Button needs_control=true on_press=move || *presses.write() += 1>
                "Go"
            </Button>
        }
    })
    .await;
    page.click("button").await;
    assert_eq!(presses.get_untracked(), 0);
    assert!(page.attribute("button", "title").is_some());

    page.connect(Medium::Serial, true).await;
    page.click("button").await;
    assert_eq!(presses.get_untracked(), 1);
    assert_eq!(page.attribute("button", "title"), None);
}

#[wasm_bindgen_test]
async fn a_busy_button_takes_no_second_press_and_reports_its_error() {
    let starts = RwSignal::new(0);
    let may_end = RwSignal::new(false);
    let work = async move || {
        *starts.write() += 1;
        while !may_end.get() {
            settle().await;
        }
        Err(Text::plain("It broke").into())
    };
    let page = mount(move || {
        view! { <TaskButton work>"Go"</TaskButton> }
    })
    .await;
    page.click("button").await;
    page.click("button").await;
    assert_eq!(starts.get_untracked(), 1);
    assert_eq!(page.attribute("button", "aria-busy").unwrap(), "true");

    may_end.set(true);
    settle().await;
    assert_eq!(page.attribute("button", "aria-busy").unwrap(), "false");
    assert_eq!(page.text("button + .problem-note p"), "It broke");

    // It was refused for what was typed, so typing mends it.
    window()
        .dispatch_event(&web_sys::Event::new("input").unwrap())
        .unwrap();
    settle().await;
    assert!(!page.has(".problem-note"));
}

#[wasm_bindgen_test]
async fn an_input_keeps_its_draft_until_it_is_left() {
    let value = field_text("");
    let committed = field_text("");
    let page = mount(
        move || view! { <DraftInput value on_commit=move |typed: String| committed.set(typed) /> },
    )
    .await;
    page.type_in("input", "1,").await;
    value.set("20".into());
    settle().await;
    assert_eq!(page.value("input"), "1,");
    assert_eq!(committed.get_untracked(), "");

    page.fire("input", "change").await;
    page.fire("input", "blur").await;
    assert_eq!(committed.get_untracked(), "1,");
    assert_eq!(page.value("input"), "20");
}

#[wasm_bindgen_test]
async fn a_select_shows_its_value_and_falls_back_when_that_is_withdrawn() {
    let value = RwSignal::new(20);
    let offered = RwSignal::new(vec![10, 20]);
    let page = mount(move || {
        let options = Memo::new(move |_| labelled(offered.get(), i32::to_string));
        keep_among(value, options);
        move || view! { <Select label="Rate".into() options=options.get() value /> }
    })
    .await;
    assert_eq!(page.text("option:checked"), "20");

    offered.set(vec![30, 40]);
    settle().await;
    assert_eq!(value.get_untracked(), 30);
    assert_eq!(page.text("option:checked"), "30");

    page.find::<web_sys::HtmlSelectElement>("select")
        .set_value("1");
    page.fire("select", "change").await;
    assert_eq!(value.get_untracked(), 40);
}

#[wasm_bindgen_test]
async fn ticks_collect_what_is_ticked() {
    let chosen = RwSignal::new(vec![1]);
    let page =
        mount(move || view! { <Ticks options=labelled([1, 2], i32::to_string) chosen /> }).await;
    page.click("label:last-of-type input").await;
    page.click("label:first-of-type input").await;
    assert_eq!(chosen.get_untracked(), [2]);
}

#[wasm_bindgen_test]
async fn a_confirmation_works_once_and_only_when_agreed_to() {
    let runs = RwSignal::new(0);
    let always_in_reach = || view! { <button class="danger">"Stop"</button> };
    let page = mount(move || view! { <Overlay always_in_reach /> }).await;
    let dialogs = page.dialogs;
    let ask = || {
        wasm_bindgen_futures::spawn_local(async move {
            if dialogs
                .ask("Title".into(), "Do it".into(), "Sure?".into())
                .await
            {
                *runs.write() += 1;
            }
        })
    };
    ask();
    settle().await;
    assert!(page.has("dialog[open] .danger"));
    page.click(".actions button:not(.primary)").await;
    assert!(!page.has("dialog[open]"));
    assert_eq!(runs.get_untracked(), 0);

    ask();
    settle().await;
    page.find::<web_sys::HtmlElement>(".actions .primary")
        .click();
    page.click(".actions .primary").await;
    assert_eq!(runs.get_untracked(), 1);
}

#[wasm_bindgen_test]
async fn a_dialog_inherits_no_text_from_the_one_that_it_replaces() {
    let page = mount(|| view! { <Overlay /> }).await;
    let open = || page.dialogs.open("Title".into(), || view! { <input /> });
    open();
    settle().await;
    page.type_in("input", "7").await;
    open();
    settle().await;
    assert_eq!(page.value("input"), "");
}

#[wasm_bindgen_test]
async fn toasts_are_the_newest_three_without_repeats_and_can_be_dismissed() {
    let page = mount(|| view! { <ToastList /> }).await;
    for text in ["a", "b", "c", "d", "c"] {
        page.toasts.show(Tone::Bad, text.into());
    }
    settle().await;
    assert_eq!(page.text(".toasts").replace('✕', ""), "bdc");
    page.click(".toasts button").await;
    assert_eq!(page.text(".toasts").replace('✕', ""), "dc");
}

#[wasm_bindgen_test]
async fn a_station_form_refuses_a_bad_address_and_keeps_the_checksum_to_dcon() {
    let draft = StationDraft::default();
    let station = move || untrack(|| draft.station());
    let page = mount(move || view! { <StationFields draft with_framing=true /> }).await;
    page.type_in("input", "256").await;
    assert!(station().is_err());
    page.type_in("input", "17").await;
    assert_eq!(station().unwrap().address, 17);
    assert!(!page.has(".check"));

    draft.protocol.set(Protocol::Dcon);
    settle().await;
    page.click(".check input").await;
    assert!(station().unwrap().checksum);
    draft.protocol.set(Protocol::Modbus);
    assert!(!station().unwrap().checksum);
}

#[wasm_bindgen_test]
async fn a_chart_has_round_ticks_and_lifts_the_pen_over_a_gap() {
    let points = vec![Some((0.0, 0.0)), Some((1.0, 10.0)), None, Some((2.0, 5.0))];
    let traces = vec![Trace { style: 0, points }];
    let x = (0.0, 2.0);
    let chart = move || {
        view! { <Chart name="Level".into() x x_labels=Vec::new() y_unit="V".into() traces /> }
    };
    let page = mount(chart).await;
    assert_eq!(
        page.attribute(".trace", "d").unwrap(),
        "M0 1000h0L500 0M1000 500h0"
    );
    assert_eq!(page.text(".y-axis"), "1086420");
}
