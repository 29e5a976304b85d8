//! The user's names and notes for a module and its channels.

use super::names::channel_name;
use crate::page::state::{tr, use_words};
use crate::page::widgets::{DraftInput, Row, Table};
use busbench_master::Labels;
use leptos::prelude::*;

pub const LONGEST_LABEL: u32 = 200;

#[derive(Clone, Copy)]
enum Part {
    Name,
    Note,
}

impl Part {
    fn of(self, labels: &mut Labels, channel: Option<u8>) -> &mut String {
        let label = match channel {
            Some(channel) => labels.channels.entry(channel).or_default(),
            None => &mut labels.module,
        };
        match self {
            Self::Name => &mut label.name,
            Self::Note => &mut label.note,
        }
    }
}

#[component]
pub fn LabelFields(
    channels: std::ops::Range<u8>,
    labels: RwSignal<Labels>,
    /// Is given `labels` after each change by the user.
    #[prop(optional, into)]
    on_change: Option<Callback<Labels>>,
) -> impl IntoView {
    let words = use_words();
    let input = move |channel: Option<u8>, part: Part, spoken: String| {
        let value = move || part.of(&mut labels.get(), channel).clone();
        let on_commit = move |typed: String| {
            *part.of(&mut labels.write(), channel) = typed.trim().into();
            if let Some(on_change) = on_change {
                on_change.run(labels.get_untracked());
            }
        };
        view! {
            <td>
                <DraftInput value on_commit spoken=Some(spoken) max_length=LONGEST_LABEL />
            </td>
        }
    };
    let row = move |channel: Option<u8>| {
        let owner = match channel {
            Some(channel) => channel_name(words, None, channel),
            None => tr!(words, "column.module"),
        };
        let name = input(
            channel,
            Part::Name,
            format!("{owner}: {}", tr!(words, "record.name")),
        );
        let note = input(
            channel,
            Part::Note,
            format!("{owner}: {}", tr!(words, "details.note")),
        );
        view! { <Row cells=[owner]>{name}{note}</Row> }
    };
    view! {
        <Table headings=[
            String::new(),
            tr!(words, "record.name"),
            tr!(words, "details.note"),
        ]>{row(None)} {channels.map(Some).map(row).collect_view()}</Table>
    }
}
