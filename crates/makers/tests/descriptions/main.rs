//! The built-in descriptions, with no wire.

mod advice;
mod codec;
mod loading;
mod reference;

use busbench_devices::{Catalog, Description};
use busbench_makers::Makers;
use busbench_text::{Language, Phrasebook, Text};
use proptest::test_runner::{Config, RngSeed};
use std::sync::{Arc, LazyLock};

static CATALOG: LazyLock<Catalog> = LazyLock::new(|| Makers::built_in().catalog());

fn model(name: &str) -> Arc<Description> {
    CATALOG.get(name).unwrap().clone()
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
