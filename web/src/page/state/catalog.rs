//! The page's copy of the catalog. Descriptions are parsed here, and nowhere else on the page.

use busbench_devices::{Catalog, Description};
use busbench_lists::{Draft, RowKey};
use busbench_makers::Makers;
use busbench_master::{ModuleView, Result, Site, SiteModule};
use busbench_text::Text;
use leptos::prelude::*;
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub struct Descriptions {
    catalog: StoredValue<Catalog>,
    /// The user's own, each as its key in the library and its text.
    sources: StoredValue<Vec<(String, String)>>,
    added: RwSignal<Vec<AddedDescription>>,
}

/// One of the user's own descriptions.
#[derive(Clone)]
pub struct AddedDescription {
    /// Its key in the library.
    pub key: String,
    pub source: String,
    pub description: Arc<Description>,
}

pub fn use_catalog() -> Descriptions {
    expect_context()
}

impl Descriptions {
    pub fn built_in() -> Self {
        Self {
            catalog: StoredValue::new(Makers::built_in().catalog()),
            sources: StoredValue::default(),
            added: RwSignal::default(),
        }
    }

    pub fn describe(self, model: &str) -> Option<Arc<Description>> {
        self.catalog.read_value().get(model).cloned()
    }

    pub fn of_module(self, module: &ModuleView) -> Option<Arc<Description>> {
        self.describe(module.description.as_ref()?)
    }

    /// Changes when the description of `module` does, even if its name stays. It is a signal.
    pub fn edition(self, module: &ModuleView) -> Option<usize> {
        self.added.track();
        self.of_module(module)
            .map(|description| Arc::as_ptr(&description).addr())
    }

    pub fn library(self) -> Vec<Arc<Description>> {
        self.catalog.read_value().library().cloned().collect()
    }

    /// The text of `draft`, if it loads. Otherwise the cause, and the row that has it.
    pub fn check(self, draft: &Draft) -> std::result::Result<String, (Option<RowKey>, Text)> {
        draft.checked(&self.catalog.read_value())
    }

    pub fn of_saved(self, saved: &SiteModule) -> Option<Arc<Description>> {
        self.describe(saved.model.as_ref()?)
    }

    /// The user's descriptions, as a signal.
    pub fn added(self) -> Vec<AddedDescription> {
        self.added.get()
    }

    /// The models that can be set up and simulated.
    pub fn mapped_models(self) -> Vec<String> {
        let catalog = self.catalog.read_value();
        catalog
            .mapped()
            .chain(catalog.library())
            .map(|description| description.model.clone())
            .collect()
    }

    /// Every rate that some known model has, rising.
    pub fn all_bauds(self) -> Vec<u32> {
        let catalog = self.catalog.read_value();
        let bauds: BTreeSet<u32> = catalog
            .all()
            .flat_map(|description| description.bauds())
            .collect();
        bauds.into_iter().collect()
    }

    pub fn parse_site(self, bytes: &[u8]) -> Result<Site> {
        Ok(Site::from_file(bytes, &self.catalog.read_value())?)
    }

    pub fn site_text(self, site: &Site) -> String {
        site.to_text(&self.catalog.read_value())
    }

    /// Replaces the user's descriptions by those of the library.
    pub fn set_added(self, sources: &[(String, String)]) {
        if *self.sources.read_value() == sources {
            return;
        }
        self.sources.set_value(sources.to_vec());
        let mut catalog = self.catalog.get_value();
        for old in catalog.added().to_vec() {
            catalog.remove(&old.model);
        }
        let mut added = Vec::new();
        for (key, source) in sources {
            // The worker has said why, of any that fail.
            if let Ok(description) = catalog.parse(source) {
                // One that the catalog refuses is still listed, so that it can be deleted.
                let description = catalog
                    .add(description.clone())
                    .unwrap_or_else(|_| Arc::new(description));
                added.push(AddedDescription {
                    key: key.clone(),
                    source: source.clone(),
                    description,
                });
            }
        }
        self.catalog.set_value(catalog);
        self.added.set(added);
    }
}
