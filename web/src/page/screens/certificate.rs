//! The records of one run, laid out for paper.

use crate::page::browser::clock;
use crate::page::shared::names::record_subject;
use crate::page::shared::particulars::{ParticularsDraft, ParticularsFields};
use crate::page::shared::records::{RecordExports, RecordResults, Verdict};
use crate::page::state::{Tone, tr, use_client, use_dialogs, use_library, use_words};
use crate::page::widgets::{Banners, Button, CancelButton, Fact, Form, Paper, TaskButton};
use busbench_master::{Certificate, Record};
use busbench_text::{Text, number, text};
use leptos::either::Either;
use leptos::prelude::*;

#[component]
pub fn CertificateScreen(id: u64) -> impl IntoView {
    let words = use_words();
    let library = use_library();
    let dialogs = use_dialogs();
    let stored = Memo::new(move |_| {
        library
            .read()
            .certificates
            .iter()
            .find(|own| own.id() == id)
            .cloned()
    });
    let amend = move || {
        if let Some(certificate) = stored.get() {
            dialogs.open(
                tr!(words, "records.particulars"),
                move || view! { <AmendForm certificate=certificate.clone() /> },
            );
        }
    };
    let tools = move || {
        view! {
            <Button on_press=amend>{tr!(words, "records.amend")}</Button>
            <RecordExports certificates=move || Vec::from_iter(stored.get()) />
        }
    };
    let content = move || match stored.get() {
        Some(certificate) => Either::Left(view! { <Sheet certificate /> }),
        None => Either::Right(view! { <p>{tr!(words, "records.not-here")}</p> }),
    };
    view! { <Paper tools>{content}</Paper> }
}

#[component]
fn AmendForm(certificate: Certificate) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let dialogs = use_dialogs();
    let (id, first) = (certificate.id(), certificate.first());
    let draft = ParticularsDraft::new(&first.technician, &first.meter, &first.particulars);
    let keep = async move || {
        client.amend_certificate(id, draft.operator()).await?;
        dialogs.close();
        Ok(())
    };
    view! {
        <Form class="stack">
            <ParticularsFields draft />
            <div class="row actions">
                <CancelButton />
                <TaskButton submit=true work=keep>
                    {tr!(words, "sites.keep")}
                </TaskButton>
            </div>
        </Form>
    }
}

#[component]
fn Sheet(certificate: Certificate) -> impl IntoView {
    let words = use_words();
    let first = certificate.first();
    let verdicts = first.stages().iter().map(|&stage| {
        let judgement = certificate.judgement_of(stage);
        let name = (first.stages().len() > 1).then(|| words.say(&first.stage_name(stage)));
        view! { <span class="verdict">{name}<Verdict judgement /></span> }
    });
    let verdicts = verdicts.collect_view();
    let is_simulated = first.simulated;
    let sections = certificate.records().iter().map(|record| {
        view! { <ChannelSection record=record.clone() has_own_meter=record.meter != first.meter /> }
    });
    let sections = sections.collect_view();
    view! {
        <div class="row">
            <h2>{tr!(words, "records.certificate-of", kind = first.title())}</h2>
            <div class="row push verdicts">{verdicts}</div>
        </div>
        <Show when=move || is_simulated>
            <div class="stamp">{tr!(words, "records.simulated")}</div>
        </Show>
        <Heading record=first.clone() />
        <Banners tone=Tone::Warning texts=reservations(&certificate) />
        {sections}
        <div class="row signatures">
            <div class="signature">{tr!(words, "records.signature")}</div>
            <div class="signature">{tr!(words, "records.accepted")}</div>
        </div>
    }
}

/// What the reader of the whole certificate must be told.
fn reservations(certificate: &Certificate) -> Vec<Text> {
    let mut texts = Vec::new();
    let left_out = certificate.left_out();
    if !left_out.is_empty() {
        let channel = |key: &str| {
            Text::from(
                key.strip_prefix("ch")
                    .and_then(|rest| rest.split_once('.'))
                    .map_or(key, |(number, _)| number),
            )
        };
        let channels: Text = left_out.iter().map(|key| channel(key)).collect();
        texts.push(text!(
            "records.left-out",
            count = left_out.len(),
            channels = channels
        ));
    }
    let first = certificate.first();
    let due = &first.particulars.meter_due;
    if !due.is_empty() && *due < clock::local(first.unix_ms, clock::Format::Date) {
        texts.push(text!("records.meter-overdue"));
    }
    texts
}

/// A fact that nobody has given is a line to fill in.
#[component]
fn Heading(record: Record) -> impl IntoView {
    let words = use_words();
    let (serial, place) = (record.serial_number(), record.place());
    let Record {
        particulars,
        model,
        name,
        ..
    } = record;
    let module = if name.is_empty() {
        model
    } else {
        format!("{name} ({model})")
    };
    let facts = [
        (tr!(words, "record.number"), particulars.number),
        (
            tr!(words, "record.date"),
            clock::local(record.unix_ms, clock::Format::DateToMinute),
        ),
        (tr!(words, "record.next-due"), particulars.next_due),
        (tr!(words, "record.technician"), record.technician),
        (tr!(words, "record.site"), particulars.site),
        (tr!(words, "record.tag"), particulars.tag),
        (tr!(words, "column.module"), module),
        (tr!(words, "label.serial"), serial),
        (tr!(words, "label.line.address"), place),
        (tr!(words, "record.meter"), record.meter),
        (tr!(words, "record.meter-due"), particulars.meter_due),
        (tr!(words, "record.ambient"), particulars.ambient),
    ];
    let fact = |(name, value): (String, String)| {
        let is_blank = value.is_empty();
        view! {
            <Fact name>
                <span class:blank=is_blank>{value}</span>
            </Fact>
        }
    };
    view! { <dl class="facts">{facts.map(fact)}</dl> }
}

#[component]
fn ChannelSection(record: Record, has_own_meter: bool) -> impl IntoView {
    let words = use_words();
    let mut about = vec![
        record.range.to_string(),
        format!(
            "{}: ±{} %",
            tr!(words, "record.tolerance"),
            number::shortest(record.tolerance_percent)
        ),
    ];
    if has_own_meter {
        let meter = if record.meter.is_empty() {
            "—"
        } else {
            &record.meter
        };
        about.push(format!("{}: {meter}", tr!(words, "record.meter")));
    }
    view! {
        <div class="stack channel-record">
            <div class="row">
                <h3>{record_subject(words, &record)}</h3>
                <span class="hint">{about.join(" · ")}</span>
            </div>
            <Banners tone=Tone::Warning texts=record.remarks() />
            <RecordResults record is_final=true />
        </div>
    }
}
