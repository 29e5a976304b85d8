mod fitting;
mod loading;
mod types;

use busbench_devices::{BuiltIns, Catalog, Description};
use busbench_text::{Language, Phrasebook, Text};
use proptest::test_runner::{Config, RngSeed};
use std::sync::LazyLock;

fn parse(source: &str) -> Result<Description, Text> {
    Catalog::new(BuiltIns::default()).parse_file(source.as_bytes())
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
