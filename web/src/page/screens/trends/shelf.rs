//! The recordings in storage.

use crate::page::browser::clock;
use crate::page::shared::delete::DeleteButton;
use crate::page::state::{Tone, repeat_while_shown, tr, use_client, use_words};
use crate::page::widgets::{Badge, Banner, Card, Hint, Table, TaskButton};
use busbench_master::{Listing, Shelf};
use busbench_text::number;
use leptos::prelude::*;
use std::time::Duration;

const REFRESH_EVERY: Duration = Duration::from_secs(1);

fn megabytes(bytes: u64) -> String {
    number::fixed(bytes as f64 / 1e6, 1)
}

#[component]
pub fn StoredTrends(
    /// The id of the recording that is plotted.
    shown: Memo<u64>,
    #[prop(into)] on_opened: Callback<()>,
) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let shelf = RwSignal::new(None::<Shelf>);
    repeat_while_shown(REFRESH_EVERY, async move || {
        shelf.try_set(Some(client.trend_shelf().await?));
        Ok(())
    });
    let listings = Memo::new(move |_| shelf.get().map(|shelf| shelf.listings).unwrap_or_default());
    let unreadable = move || {
        shelf
            .get()
            .map(|shelf| shelf.unreadable)
            .unwrap_or_default()
    };
    let usage = move || {
        let shelf = shelf.get()?;
        let text = tr!(
            words,
            "trends.usage",
            used = megabytes(shelf.used_bytes),
            free = megabytes(shelf.free_bytes)
        );
        Some(view! { <Hint text /> })
    };
    let headings = move || {
        [
            tr!(words, "record.date"),
            tr!(words, "trends.length"),
            tr!(words, "trends.values"),
            tr!(words, "trends.size"),
            String::new(),
        ]
    };
    let row = move |Listing { id, .. }| {
        let listing = Memo::new(move |_| listings.read().iter().find(|own| own.id == id).cloned());
        view! { <ListingRow id listing shown on_opened /> }
    };
    view! {
        <Card title=tr!(words, "trends.stored")>
            <Show when=move || {
                shelf.read().as_ref().is_some_and(|shelf| Shelf::is_low(shelf.free_bytes))
            }>
                <Banner tone=Tone::Warning text=tr!(words, "trend.storage-low") />
            </Show>
            <For each=unreadable key=|id| *id let:id>
                <Banner tone=Tone::Warning text=tr!(words, "trend.unreadable")>
                    <DeleteButton
                        work=move || client.delete_trend(id)
                        title=tr!(words, "page.delete")
                        question=tr!(words, "trend.delete-unreadable")
                    />
                </Banner>
            </For>
            <Show when=move || !listings.read().is_empty()>
                <Table headings=headings()>
                    <For each=move || listings.get() key=|listing| listing.id children=row />
                </Table>
            </Show>
            {usage}
        </Card>
    }
}

#[component]
fn ListingRow(
    id: u64,
    listing: Memo<Option<Listing>>,
    shown: Memo<u64>,
    on_opened: Callback<()>,
) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let length = move || {
        let (first, last) = listing.get()?.extent;
        let seconds = (last - first) / 1000;
        Some(format!(
            "{}:{:02}:{:02}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60
        ))
    };
    let values = move || {
        Some(
            words
                .say_all(listing.get()?.series.iter().map(|series| &series.label))
                .join("; "),
        )
    };
    let open = async move || {
        client.open_trend(id).await?;
        on_opened.try_run(());
        Ok(())
    };
    view! {
        <tr class="listing">
            <td>
                {clock::local(id, clock::Format::DateToSecond)}" "
                <Show when=move || listing.read().as_ref().is_some_and(|listing| listing.simulated)>
                    <Badge tone=Tone::Info text=tr!(words, "top.simulator") />
                </Show>
            </td>
            <td>{length}</td>
            <td>
                <div class="clipped" title=values>
                    {values}
                </div>
            </td>
            <td>
                {move || listing.get().map(|listing| format!("{} MB", megabytes(listing.bytes)))}
            </td>
            <td>
                <div class="row">
                    <TaskButton disabled=move || shown.get() == id work=open>
                        {tr!(words, "page.show")}
                    </TaskButton>
                    <DeleteButton
                        title=tr!(words, "trends.delete")
                        question=tr!(words, "records.delete-help")
                        work=move || client.delete_trend(id)
                    />
                </div>
            </td>
        </tr>
    }
}
