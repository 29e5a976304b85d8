//! What a person says on a certificate.

use crate::page::browser::preferences;
use crate::page::state::{tr, use_words};
use crate::page::widgets::{DateField, TextField, field_text};
use busbench_master::{Operator, Particulars};
use leptos::prelude::*;

#[derive(Clone, Copy)]
pub struct ParticularsDraft {
    technician: RwSignal<String>,
    meter: RwSignal<String>,
    meter_due: RwSignal<String>,
    site: RwSignal<String>,
    tag: RwSignal<String>,
    serial: RwSignal<String>,
    ambient: RwSignal<String>,
    next_due: RwSignal<String>,
    number: RwSignal<String>,
}

impl ParticularsDraft {
    pub fn new(technician: &str, meter: &str, particulars: &Particulars) -> Self {
        Self {
            technician: field_text(technician),
            meter: field_text(meter),
            meter_due: field_text(&particulars.meter_due),
            site: field_text(&particulars.site),
            tag: field_text(&particulars.tag),
            serial: field_text(&particulars.serial),
            ambient: field_text(&particulars.ambient),
            next_due: field_text(&particulars.next_due),
            number: field_text(&particulars.number),
        }
    }

    /// Starts with the technician and the meter of the last time.
    pub fn as_last_time(particulars: Particulars) -> Self {
        let last = |name| preferences::get(name).unwrap_or_default();
        let particulars = Particulars {
            meter_due: last("meter-due"),
            ..particulars
        };
        Self::new(&last("technician"), &last("meter"), &particulars)
    }

    pub fn remember(self) {
        for (name, field) in [
            ("technician", self.technician),
            ("meter", self.meter),
            ("meter-due", self.meter_due),
        ] {
            preferences::set(name, &field.get_untracked());
        }
    }

    pub fn operator(self) -> Operator {
        let typed = |field: RwSignal<String>| field.get_untracked().trim().to_string();
        Operator {
            technician: typed(self.technician),
            meter: typed(self.meter),
            particulars: Particulars {
                number: typed(self.number),
                site: typed(self.site),
                tag: typed(self.tag),
                serial: typed(self.serial),
                meter_due: typed(self.meter_due),
                ambient: typed(self.ambient),
                next_due: typed(self.next_due),
            },
            may_retry: true,
        }
    }
}

#[component]
pub fn ParticularsFields(draft: ParticularsDraft) -> impl IntoView {
    let words = use_words();
    view! {
        <div class="fields">
            <TextField label=tr!(words, "record.technician") text=draft.technician />
            <TextField label=tr!(words, "record.meter") text=draft.meter />
            <DateField label=tr!(words, "record.meter-due") date=draft.meter_due />
            <TextField label=tr!(words, "record.site") text=draft.site />
            <TextField label=tr!(words, "record.tag") text=draft.tag />
            <TextField label=tr!(words, "label.serial") text=draft.serial />
            <TextField
                label=tr!(words, "record.ambient")
                text=draft.ambient
                example="23 °C, 45 %".into()
            />
            <DateField label=tr!(words, "record.next-due") date=draft.next_due />
            <TextField
                label=tr!(words, "record.number")
                text=draft.number
                example=tr!(words, "records.next-number")
            />
        </div>
    }
}
