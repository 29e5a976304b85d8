//! Random choices.

use fastrand::Rng;

/// The seeded source of every choice.
pub struct Dice(Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    pub fn seed(&mut self) -> u64 {
        self.0.u64(..)
    }

    /// True about `percent` times in a hundred.
    pub fn chance(&mut self, percent: u8) -> bool {
        self.0.u8(..100) < percent
    }

    /// Both ends are included.
    pub fn between(&mut self, least: u64, most: u64) -> u64 {
        self.0.u64(least..=most)
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.0.usize(..items.len())].clone()
    }

    /// One of `items`, each as often as its weight says.
    pub fn weighted<T: Clone>(&mut self, items: &[(u32, T)]) -> T {
        let mut left = self
            .0
            .u32(..items.iter().map(|(weight, _)| weight).sum::<u32>());
        for (weight, item) in items {
            if left < *weight {
                return item.clone();
            }
            left -= weight;
        }
        unreachable!("the number is below the sum of the weights")
    }

    /// `names` in a random order. Taking one name away leaves the order of the rest, so a failure
    /// outlives the shrinking of its device.
    pub fn shuffled(&mut self, mut names: Vec<String>) -> Vec<String> {
        let salt = self.seed();
        names.sort_by_cached_key(|name| Self::for_name(salt, name).seed());
        names
    }

    /// Dice that depend on `salt` and `name` alone.
    pub fn for_name(salt: u64, name: &str) -> Self {
        let mix = |seed: u64, byte: u8| Self::new(seed ^ u64::from(byte)).seed();
        Self::new(name.bytes().fold(salt, mix))
    }
}
