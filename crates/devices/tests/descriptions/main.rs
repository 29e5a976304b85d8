mod advice;
mod codec;
mod import;
mod loading;
mod reference;

use busbench_devices::{Catalog, Description};
use busbench_text::{Language, Phrasebook, Text};
use proptest::test_runner::{Config, RngSeed};
use std::sync::Arc;
use std::sync::LazyLock;

thread_local!(static CATALOG: Catalog = Catalog::default());

fn model(name: &str) -> Arc<Description> {
    CATALOG.with(|catalog| catalog.get(name).unwrap().clone())
}

fn english(text: &Text) -> String {
    static WORDS: LazyLock<Phrasebook> = LazyLock::new(|| Phrasebook::new(Language::English));
    WORDS.render(text)
}

fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(485),
        failure_persistence: None,
        ..Config::default()
    }
}
