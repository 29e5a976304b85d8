//! Starting a scan from the page.

use crate::client::Client;
use crate::page::state::{
    Dialogs, Navigation, Session, Toasts, Words, tr, use_client, use_dialogs, use_navigation,
    use_session, use_toasts, use_words,
};
use crate::page::widgets::Button;
use busbench_master::{ModuleView, Result, ScanOptions};
use leptos::prelude::*;

#[derive(Clone, Copy)]
pub struct Scanner {
    words: Words,
    client: Client,
    session: Session,
    navigation: Navigation,
    dialogs: Dialogs,
    toasts: Toasts,
    /// Once for each connection.
    has_warned: StoredValue<bool>,
}

pub fn provide_scanner() {
    let session = use_session();
    let has_warned = StoredValue::new(false);
    Effect::watch(
        move || session.medium.get(),
        move |_, _, _| has_warned.set_value(false),
        false,
    );
    provide_context(Scanner {
        words: use_words(),
        client: use_client(),
        session,
        navigation: use_navigation(),
        dialogs: use_dialogs(),
        toasts: use_toasts(),
        has_warned,
    });
}

pub fn use_scanner() -> Scanner {
    expect_context()
}

impl Scanner {
    /// Whether the user has yet to be told what a mere read can do on a real bus.
    pub fn must_warn(self) -> bool {
        !self.has_warned.get_value() && !untrack(|| self.session.is_simulated())
    }

    /// Stops any scan that is running, and starts this one.
    pub fn start(self, options: ScanOptions) {
        self.toasts.spawn(async move {
            let words = self.words;
            let warning = self.dialogs.ask(
                tr!(words, "scan.warning-title"),
                tr!(words, "scan.start"),
                tr!(words, "scan.warning"),
            );
            if self.must_warn() && !warning.await {
                return Ok(());
            }
            self.dialogs.close();
            self.has_warned.set_value(true);
            self.client.stop_scan().await?;
            self.follow(self.client.scan(options)).await
        });
    }

    pub fn start_full(self) {
        self.start(ScanOptions {
            patient: true,
            ..ScanOptions::default()
        });
    }

    pub fn resume(self) {
        self.toasts.spawn(self.follow(self.client.resume_scan()));
    }

    async fn follow(self, scan: impl Future<Output = Result<Vec<ModuleView>>>) -> Result<()> {
        self.navigation.polls_during_scan.set_value(true);
        let found = scan.await;
        self.navigation.polls_during_scan.set_value(false);
        found?;
        Ok(())
    }
}

/// Starts a scan of everything.
#[component]
pub fn ScanButton() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let scanner = use_scanner();
    view! {
        <Button disabled=move || !session.is_open() on_press=move || scanner.start_full()>
            {tr!(words, "scan.whole-bus")}
        </Button>
    }
}
