use crate::Description;
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_text::{Text, text};

macro_rules! files {
    ($folder:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!("../modules/", $folder, $name, ".toml")))),*]
    };
}

/// In the order in which a module is compared with them: the catch-alls come last.
const MODELS: &[(&str, &str)] = files!("": "pre-4ao", "pre-8ai", "pre-8ti", "pre-8tr", "pre-4ti", "pre-4tr",
    "pre-4ai-2ao", "wad-ao16-eco", "wad-ao-bus", "wad-ao6-bus", "wad-step-bus", "wad-aik-bus", "rio-ao6",
    "pre-other", "akon-other");

const PARTS: &[(&str, &str)] = files!("parts/": "akon", "akon-outputs", "wad-ao", "pre", "pre-framing",
    "pre-watchdog", "pre-temperature");

/// The text of a built-in file, for `include`.
pub(crate) fn built_in(name: &str) -> Option<&'static str> {
    PARTS
        .iter()
        .chain(MODELS)
        .find(|(own, _)| *own == name)
        .map(|(_, source)| *source)
}

/// The built-in descriptions, and the user's.
#[derive(Clone)]
pub struct Catalog {
    built_in: Vec<Arc<Description>>,
    added: Vec<Arc<Description>>,
}

impl Default for Catalog {
    fn default() -> Self {
        let parse = |(_, source): &(&str, &str)| {
            Description::parse(source).expect("a test parses every built-in description")
        };
        Self {
            built_in: MODELS.iter().map(parse).map(Arc::new).collect(),
            added: Vec::new(),
        }
    }
}

impl Catalog {
    /// Every description, with the catch-alls last.
    pub fn all(&self) -> impl Iterator<Item = &Arc<Description>> {
        let exact = self
            .built_in
            .iter()
            .filter(|description| description.named_by.is_none());
        exact.chain(&self.added).chain(
            self.built_in
                .iter()
                .filter(|description| description.named_by.is_some()),
        )
    }

    /// The models whose registers are known, which can be set up and simulated.
    pub fn mapped(&self) -> impl Iterator<Item = &Arc<Description>> {
        self.all().filter(|description| {
            description
                .params()
                .iter()
                .any(|param| param.role.is_live() || param.is_editable())
        })
    }

    pub fn added(&self) -> &[Arc<Description>] {
        &self.added
    }

    pub fn get(&self, model: &str) -> Option<&Arc<Description>> {
        self.all()
            .find(|description| description.model.to_lowercase() == model.trim().to_lowercase())
    }

    /// Adds a user's description, in place of an earlier one for the same model.
    pub fn add(&mut self, description: Description) -> Result<Arc<Description>, Text> {
        self.remove(&description.model);
        if self.get(&description.model).is_some() {
            return Err(text!("description.built-in", model = &description.model));
        }
        let description = Arc::new(description);
        self.added.push(description.clone());
        Ok(description)
    }

    pub fn remove(&mut self, model: &str) {
        self.added
            .retain(|description| description.model.to_lowercase() != model.to_lowercase());
    }
}
