//! What is known of the cabinet when Replace opens, which tells a spare from a module in service.

use busbench_master::{Labels, ModuleView, SiteModule};
use busbench_protocol::Station;
use busbench_text::{Text, text};

pub struct Cabinet {
    /// The modules that the open file holds or names.
    pub saved: Vec<SiteModule>,
    pub listed: Vec<ModuleView>,
    /// Where modules have answered on this visit or an earlier one.
    pub known_places: Vec<Station>,
    /// Where a new module of the wanted model answers, if its maker says.
    pub factory: Option<Station>,
}

impl Cabinet {
    /// Why `module` may be in service. `None` if all speaks for a new spare.
    pub fn sign_of_service(&self, module: &ModuleView) -> Option<Text> {
        let is_here = |station: &Station| station.is_like(module.station);
        let is_it = |saved: &SiteModule| {
            saved.model == module.description
                && match module.serial {
                    Some(_) if saved.serial.is_some() => saved.serial == module.serial,
                    _ => is_here(&saved.station),
                }
        };
        let was_listed = self.listed.iter().any(|listed| listed.id == module.id);
        Some(if self.saved.iter().any(is_it) {
            text!("sites.is-in-file")
        } else if module.labels != Labels::default() {
            text!("sites.has-name")
        } else if was_listed || self.known_places.iter().any(is_here) {
            text!("sites.answered-before")
        } else if !self.factory.as_ref().is_some_and(is_here) {
            text!("sites.not-as-new")
        } else {
            return None;
        })
    }

    /// Whether `module` has turned up since Replace opened, and the file does not have its place.
    pub fn is_newcomer(&self, module: &ModuleView) -> bool {
        let is_its_place = |saved: &SiteModule| {
            saved.model == module.description && saved.station.is_like(module.station)
        };
        !self.listed.iter().any(|listed| listed.id == module.id)
            && !self.saved.iter().any(is_its_place)
    }

    /// The module that belongs at `station`, with none of its values.
    pub fn resident(&self, station: Station) -> Option<SiteModule> {
        let listed = self.listed.iter().map(SiteModule::without_values);
        let saved = self.saved.iter().map(SiteModule::head);
        listed
            .chain(saved)
            .find(|module| module.station.is_like(station))
    }

    /// The module whose place `spare` has been using, unless that is only the spare itself.
    pub fn displaced_by(&self, spare: &ModuleView) -> Option<SiteModule> {
        let is_itself = self.listed.iter().any(|listed| listed.id == spare.id)
            && spare.labels == Labels::default()
            && !self
                .saved
                .iter()
                .any(|saved| saved.station.is_like(spare.station));
        self.resident(spare.station).filter(|_| !is_itself)
    }
}
