use crate::{Description, Family, load};
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_text::{Text, file, text};

/// A description file that is compiled in.
#[derive(Clone, Copy, Debug)]
pub struct BuiltInFile {
    /// What `include` calls it. Users' files may hold it, so it never changes.
    pub name: &'static str,
    pub source: &'static str,
}

/// What the built-in descriptions are made from. A user's description may draw on it too.
#[derive(Clone, Debug, Default)]
pub struct BuiltIns {
    /// In the order in which a module is compared with them.
    pub models: Vec<BuiltInFile>,
    /// Files that exist only to be included.
    pub parts: Vec<BuiltInFile>,
    /// Devices that are one description and no code. They take no part in a scan's sweep.
    pub library: Vec<BuiltInFile>,
    /// Places where devices keep their names, each as a description with `looks_like`.
    pub name_plates: Vec<BuiltInFile>,
    pub families: Vec<&'static dyn Family>,
}

impl BuiltIns {
    pub(crate) fn source(&self, name: &str) -> Option<&'static str> {
        let mut files = self
            .parts
            .iter()
            .chain(&self.models)
            .chain(&self.library)
            .chain(&self.name_plates);
        files.find(|file| file.name == name).map(|file| file.source)
    }
}

/// The built-in descriptions, and the user's. Model names are matched in any letter case.
#[derive(Clone)]
pub struct Catalog {
    built_ins: BuiltIns,
    built_in: Vec<Arc<Description>>,
    library: Vec<Arc<Description>>,
    name_plates: Vec<Arc<Description>>,
    added: Vec<Arc<Description>>,
}

impl Catalog {
    /// # Panics
    /// If a built-in description does not load.
    pub fn new(built_ins: BuiltIns) -> Self {
        let load = |file: &BuiltInFile| match load::description(file.source, &built_ins) {
            Ok(description) => Arc::new(description),
            Err(cause) => panic!("the built-in description {} is wrong: {cause:?}", file.name),
        };
        Self {
            built_in: built_ins.models.iter().map(load).collect(),
            library: built_ins.library.iter().map(load).collect(),
            name_plates: built_ins.name_plates.iter().map(load).collect(),
            built_ins,
            added: Vec::new(),
        }
    }

    /// Reads a description without adding it. Every error names its line.
    pub fn parse(&self, source: &str) -> Result<Description, Text> {
        load::description(source, &self.built_ins)
    }

    /// [`Self::parse`] for a file in any encoding that [`file::decode`] knows.
    pub fn parse_file(&self, bytes: &[u8]) -> Result<Description, Text> {
        self.parse(&file::decode(bytes)?)
    }

    /// The makers' descriptions and the user's, with the catch-alls last.
    pub fn all(&self) -> impl Iterator<Item = &Arc<Description>> {
        let exact = self.built_in.iter().filter(|own| !own.is_catch_all());
        let catch_alls = self.built_in.iter().filter(|own| own.is_catch_all());
        exact.chain(&self.added).chain(catch_alls)
    }

    /// The models whose registers are known, which can be set up and simulated.
    pub fn mapped(&self) -> impl Iterator<Item = &Arc<Description>> {
        self.all().filter(|description| {
            description
                .params()
                .iter()
                .any(|param| param.role.is_live() || param.is_editable() && !param.is_local())
        })
    }

    pub fn built_in(&self) -> &[Arc<Description>] {
        &self.built_in
    }

    /// The user's descriptions.
    pub fn added(&self) -> &[Arc<Description>] {
        &self.added
    }

    /// The library's models. A user's description of the same name takes the place of one.
    pub fn library(&self) -> impl Iterator<Item = &Arc<Description>> {
        self.library
            .iter()
            .filter(|own| named(self.added.iter(), &own.model).is_none())
    }

    pub fn name_plates(&self) -> &[Arc<Description>] {
        &self.name_plates
    }

    pub fn get(&self, model: &str) -> Option<&Arc<Description>> {
        named(self.all().chain(&self.library), model)
    }

    /// Adds a user's description, in place of an earlier one for the same model. A built-in model
    /// cannot be replaced.
    pub fn add(&mut self, description: Description) -> Result<Arc<Description>, Text> {
        self.remove(&description.model);
        if named(self.all(), &description.model).is_some() {
            return Err(text!("description.built-in", model = &description.model));
        }
        let description = Arc::new(description);
        self.added.push(description.clone());
        Ok(description)
    }

    /// Removes a user's description.
    pub fn remove(&mut self, model: &str) {
        self.added
            .retain(|description| description.model.to_lowercase() != model.to_lowercase());
    }
}

fn named<'a>(
    mut among: impl Iterator<Item = &'a Arc<Description>>,
    model: &str,
) -> Option<&'a Arc<Description>> {
    let wanted = model.trim().to_lowercase();
    among.find(|description| description.model.to_lowercase() == wanted)
}
