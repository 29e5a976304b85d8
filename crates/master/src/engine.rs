use crate::bus::Timing;
use crate::environment::{DESCRIPTIONS, Environment, TIMING};
use crate::error::Result;
use crate::jobs::follower::Follower;
use crate::jobs::journal::Unfinished;
use crate::jobs::procedure::{self, Certificate, Operator};
use crate::jobs::relocate;
use crate::jobs::site::{SNAPSHOTS, Snapshot};
use crate::jobs::trend::Trends;
use crate::module::driver::Drivers;
use crate::storage::{Storage, Stores};
use alloc::format;
use alloc::rc::{Rc, Weak};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::Catalog;
use busbench_link::Clock;
use busbench_text::{Text, file};
use core::cell::{Ref, RefCell};
use serde::{Deserialize, Serialize};

/// What outlives a connection.
pub struct Engine {
    pub(crate) environment: Rc<Environment>,
    pub(crate) drivers: Drivers,
    pub trends: Rc<Trends>,
    /// One for each open session.
    followers: RefCell<Vec<Weak<Follower>>>,
}

/// What is stored, as the page lists it. The newest come first, most with their keys.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Library {
    /// The source of each of the user's descriptions.
    pub descriptions: Vec<(String, String)>,
    pub certificates: Vec<Certificate>,
    /// Without their text, which [`Engine::snapshot`] gives.
    pub snapshots: Vec<(String, Snapshot)>,
    pub unfinished: Vec<Unfinished>,
    pub timing: Timing,
    /// All that cannot be read or saved at present.
    pub problem: Option<Text>,
    /// The key and the stored text of each item that cannot be read. Only [`Engine::discard`]
    /// changes one.
    pub unreadable: Vec<(String, String)>,
}

impl Engine {
    /// Opens `stores`, and adds the user's descriptions to `catalog`. What cannot be loaded
    /// shows as [`Library::problem`].
    pub async fn start(
        clock: Rc<dyn Clock>,
        stores: Stores,
        catalog: Catalog,
        drivers: Drivers,
    ) -> Rc<Self> {
        Rc::new(Self {
            environment: Rc::new(Environment::open(clock, stores.items, catalog).await),
            drivers,
            trends: Rc::new(Trends::new(stores.trends)),
            followers: RefCell::default(),
        })
    }

    /// Takes in what other tabs have stored, and has the modules of open sessions follow it. It
    /// costs next to nothing if nothing has changed. A session does this by itself.
    pub async fn catch_up(&self) {
        self.environment.catch_up().await;
        for follower in self.followers.borrow().iter().filter_map(Weak::upgrade) {
            follower.follow();
        }
    }

    pub(crate) fn add_follower(&self, follower: &Rc<Follower>) {
        let mut followers = self.followers.borrow_mut();
        followers.retain(|own| own.strong_count() > 0);
        followers.push(Rc::downgrade(follower));
    }

    /// Never hold this across an `await`.
    pub fn catalog(&self) -> Ref<'_, Catalog> {
        self.environment.catalog.borrow()
    }

    /// Applies at once, also to an open connection, and is kept.
    pub async fn set_timing(&self, timing: Timing) -> Result<()> {
        timing.check()?;
        self.catch_up().await;
        self.storage().keep(TIMING, &timing).await;
        self.catch_up().await;
        Ok(())
    }

    /// Loads and keeps a user's description file. Gives its model. Listed modules follow it at once.
    /// It is refused while a stored description of that model does not load.
    pub async fn add_description(&self, bytes: &[u8]) -> Result<String> {
        let source = file::decode(bytes)?;
        let description = self.catalog().parse(&source)?;
        let model = description.model.clone();
        let key = format!("{DESCRIPTIONS}{}", model.to_lowercase());
        // A trial on a copy, which fails for the name of a built-in model.
        self.catalog().clone().add(description)?;
        self.catch_up().await;
        self.storage().check_readable(&key)?;
        self.storage().keep(&key, &source).await;
        self.catch_up().await;
        Ok(model)
    }

    /// Changes what a person has said on a certificate. Its measurements stay.
    pub async fn amend_certificate(&self, id: u64, operator: &Operator) -> Result<()> {
        Certificate::amend(&self.environment, id, operator).await
    }

    pub async fn delete_certificate(&self, id: u64) {
        self.catch_up().await;
        Certificate::delete(self.storage(), id).await;
    }

    /// Deletes an item of the [`Library`], even one that cannot be read.
    pub async fn discard(&self, key: &str) {
        self.catch_up().await;
        self.storage().discard(key).await;
        self.catch_up().await;
    }

    /// Changes whenever [`Self::library`] may have.
    pub fn library_revision(&self) -> u32 {
        self.storage().revision()
    }

    pub fn library(&self) -> Library {
        let mut unfinished = relocate::unfinished(self.storage());
        unfinished.extend(procedure::unfinished(self.storage()));
        let mut snapshots = self.newest_first::<Snapshot>(SNAPSHOTS);
        for (_, snapshot) in &mut snapshots {
            snapshot.text = String::new();
            // Version 1 also stored a blank serial number, which tells no unit from another.
            snapshot
                .serial
                .take_if(|serial| [0, 0xFFFF, u32::MAX].contains(serial));
        }
        Library {
            descriptions: self.newest_first(DESCRIPTIONS),
            certificates: Certificate::all(self.storage()),
            snapshots,
            unfinished,
            timing: self.environment.timing.get(),
            // These two come last, because reading the others finds what is unreadable.
            problem: self.storage().problem(),
            unreadable: self.storage().unreadable(),
        }
    }

    pub fn snapshot(&self, key: &str) -> Option<Snapshot> {
        key.starts_with(SNAPSHOTS)
            .then(|| self.storage().get(key))?
    }

    fn storage(&self) -> &Storage {
        &self.environment.storage
    }

    fn newest_first<T: serde::de::DeserializeOwned>(&self, prefix: &str) -> Vec<(String, T)> {
        let mut items = self.storage().items(prefix);
        items.reverse();
        items
    }
}
