use super::fields::SettingsFields;
use super::form::SettingsForm;
use crate::page::state::{PendingEdits, use_catalog};
use crate::page::testing::{Mounted, mount, settle};
use busbench_devices::{Value, Values};
use busbench_master::ModuleId;
use busbench_protocol::Protocol;
use leptos::prelude::*;
use wasm_bindgen_test::wasm_bindgen_test;

const TIMEOUT: &str = "watchdog.timeout";
const INPUT: &str = ".setting input";

/// The watchdog's timeout, of a model that has one.
async fn mount_timeout(values: RwSignal<Values>, edits: RwSignal<Values>) -> Mounted {
    mount(move || {
        let catalog = use_catalog();
        let mut descriptions = catalog
            .mapped_models()
            .into_iter()
            .filter_map(|model| catalog.describe(&model));
        let description = descriptions
            .find(|description| description.param(TIMEOUT).is_some())
            .unwrap();
        let set_edits = Callback::new(move |changed| edits.set(changed));
        let form = SettingsForm::new(
            description,
            Protocol::Modbus,
            values.into(),
            edits.into(),
            set_edits,
        );
        view! { <SettingsFields form is_wanted=|param| param.key == TIMEOUT /> }
    })
    .await
}

fn timeout_of(value: impl Into<Value>) -> Values {
    Values::from_iter([(TIMEOUT, value.into())])
}

#[wasm_bindgen_test]
async fn what_is_typed_is_an_edit_at_once_and_outlives_the_first_read() {
    let (values, edits) = (RwSignal::default(), RwSignal::default());
    let page = mount_timeout(values, edits).await;
    page.type_in(INPUT, "12").await;
    assert_eq!(edits.get_untracked(), timeout_of("12"));

    values.set(timeout_of(5.0));
    settle().await;
    assert_eq!(page.value(INPUT), "12");
    page.fire(INPUT, "blur").await;
    assert_eq!(page.value(INPUT), "12");
}

#[wasm_bindgen_test]
async fn a_first_read_that_finds_the_field_focused_is_typed_over() {
    let values = RwSignal::default();
    let page = mount_timeout(values, RwSignal::default()).await;
    let input: web_sys::HtmlInputElement = page.find(INPUT);
    input.focus().unwrap();
    values.set(timeout_of(25.0));
    settle().await;
    assert_eq!(input.value(), "25");
    assert_eq!(
        (input.selection_start(), input.selection_end()),
        (Ok(Some(0)), Ok(Some(2)))
    );
}

#[wasm_bindgen_test]
async fn typing_through_the_present_value_is_not_tidied_away() {
    let edits = RwSignal::default();
    let page = mount_timeout(RwSignal::new(timeout_of(5.0)), edits).await;
    page.type_in(INPUT, "5,05").await;
    page.type_in(INPUT, "5,0").await;
    assert_eq!(edits.get_untracked(), Values::default());
    assert_eq!(page.value(INPUT), "5,0");
}

#[wasm_bindgen_test]
fn an_edit_made_while_applying_stays_pending() {
    let pending = PendingEdits::default();
    let id = ModuleId(1);
    pending.set(id, timeout_of("12"));
    pending.settle(id, &timeout_of("1"));
    assert_eq!(untrack(|| pending.of(id)), timeout_of("12"));
    pending.settle(id, &timeout_of("12"));
    assert_eq!(untrack(|| pending.of(id)), Values::default());
}
