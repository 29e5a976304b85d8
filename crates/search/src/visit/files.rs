//! Backups, names, trends, and what else is kept.

use super::Visit;
use super::listing::Opened;
use crate::dice::Dice;
use crate::judge::{Intent, Promise, Want};
use crate::unit::Unit;
use busbench_devices::{Role, Value, Values};
use busbench_link::Instant;
use busbench_master::{Labels, Restored, Site, Store, Target};
use busbench_protocol::Station;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

/// What is no item of any release, and must be left as it is.
const DAMAGED_ITEMS: [&str; 3] = [
    "{\"version\":1,\"data\":[[]]}",
    "{\"version\":900,\"data\":1}",
    "{\"ver",
];
const RECORDING: Duration = Duration::from_secs(2);

/// What the user expects to find again.
#[derive(Default)]
pub(super) struct Kept {
    backups: Vec<Backup>,
    /// By the unit's number: its name, and where it was when it got it.
    names: BTreeMap<usize, (String, Station)>,
    /// By their keys.
    damaged: BTreeMap<String, String>,
}

impl Kept {
    /// The name of `unit` is expected at `station` from now on.
    pub fn move_name(&mut self, unit: &Unit, station: Station) {
        if let Some((_, place)) = self.names.get_mut(&unit.number) {
            *place = station;
        }
    }
}

#[derive(Clone)]
struct Backup {
    model: String,
    text: String,
    /// What each setting held.
    contents: Values,
}

impl Visit {
    pub(super) async fn back_up(&self, module: &Opened) {
        let (unit, began) = (&module.unit, self.now());
        let result = self
            .ask(
                "backup",
                unit.to_string(),
                module.session.backup(&[module.id]),
            )
            .await;
        let has_changed = unit.may_have_misled_since(began);
        let Ok(site) = result else { return };
        let listed = module
            .session
            .modules()
            .into_iter()
            .find(|own| own.id == module.id);
        if has_changed || listed.is_none_or(|own| self.judge.settled_unit(&own).is_none()) {
            return;
        }
        let device = unit.device.borrow();
        let settings = module
            .description
            .settings()
            .filter(|param| !param.is_local() && device.gives(&param.key));
        let backup = Backup {
            model: unit.model(),
            text: site.to_text(&self.page().engine.catalog()),
            contents: settings
                .map(|param| (&param.key, device.content(&param.key)))
                .collect(),
        };
        self.kept.borrow_mut().backups.push(backup);
    }

    pub(super) async fn restore(&self, module: &Opened, dice: &mut Dice) {
        let is_its_own = |backup: &&Backup| backup.model == module.description.model;
        let backup = self.kept.borrow().backups.iter().rfind(is_its_own).cloned();
        let Some(backup) = backup else {
            self.back_up(module).await;
            return self.write(module, dice).await;
        };
        if dice.chance(20) {
            let site = Site::from_file(backup.text.as_bytes(), &self.page().engine.catalog());
            if let Ok(site) = site {
                self.ask("compare", backup.model, module.session.compare(&site))
                    .await
                    .ok();
            }
            return;
        }
        let contents = backup.contents.iter();
        let mut wants: Vec<_> = contents
            .map(|(key, content)| (key.into(), Want::Content(content.clone())))
            .collect();
        // A channel that is not fitted may still have registers.
        let unfitted = module
            .description
            .settings()
            .filter(|param| !backup.contents.contains(&param.key));
        wants.extend(unfitted.map(|param| (param.key.clone(), Want::Anything)));
        wants.extend(module.saving());
        let unit = &module.unit;
        // The file has the names and the stated values of the unit that it was made from.
        self.kept.borrow_mut().names.remove(&unit.number);
        let intent = self.judge.open(unit, wants);
        let result = self
            .ask_to_write(
                "restore",
                &intent,
                module.session.restore_text(module.id, &backup.text),
            )
            .await;
        self.kept.borrow_mut().names.remove(&unit.number);
        if let Ok(report) = result {
            self.check_restored(&backup, &intent, &report);
        }
        let stated = unit.device.borrow().stated();
        module.session.write(module.id, &stated).await.ok();
    }

    fn check_restored(&self, backup: &Backup, intent: &Rc<Intent>, report: &Restored) {
        if self.was_disturbed(intent) || intent.has_had_company() {
            return;
        }
        let unit = &intent.unit;
        let device = unit.device.borrow();
        for (key, content) in backup.contents.iter() {
            let found = device.content(key);
            if report.skipped.iter().any(|own| own == key) {
                continue;
            }
            if !unit.is_same(key, content, &found) {
                let detail = format!("{key} of {unit} holds {found:?}, not {content:?}");
                self.judge.blame(
                    Promise::NothingUnsaid,
                    "a restore is done, and a setting is not back",
                    detail,
                );
            } else if !device.is_saved(key) && unit.ignored_at.get() < intent.began {
                self.judge.blame(
                    Promise::DoneIsTrue,
                    "a restore is done, and not saved",
                    format!("{key} of {unit}"),
                );
            }
        }
    }

    pub(super) async fn name(&self, module: &Opened, dice: &mut Dice) {
        let mut labels = Labels::default();
        labels.module.name = format!("Pump {}", dice.between(1, 999));
        let name = labels.module.name.clone();
        let result = self
            .ask(
                "name",
                format!("{}: {name}", module.unit),
                module.session.set_labels(module.id, labels),
            )
            .await;
        if result.is_ok() {
            self.kept
                .borrow_mut()
                .names
                .insert(module.unit.number, (name, module.station));
        }
    }

    /// A unit that is where it was keeps its name, in every new connection.
    pub(super) fn check_names(&self) {
        let kept = self.kept.borrow();
        for module in self.page().session.modules() {
            if let Some(unit) = self.judge.settled_unit(&module)
                && let Some((name, station)) = kept.names.get(&unit.number)
                && *station == module.station
                && kept.damaged.is_empty()
                // One that hid its serial number when it was listed is taken for another.
                && unit.spell.get().is_none()
                && unit.unwell_at.get() == Instant::default()
                && module.labels.module.name != *name
            {
                let detail = format!(
                    "{unit} was named {name}, and is {:?}",
                    module.labels.module.name
                );
                self.judge
                    .blame(Promise::NothingIsLost, "a name is lost", detail);
            }
        }
    }

    pub(super) async fn damage_stored_item(&self, dice: &mut Dice) {
        let mut keys: Vec<String> = self.store.items.borrow().keys().cloned().collect();
        // Without its description, no step could be taken on a made-up unit.
        keys.retain(|key| !key.starts_with("description/"));
        let Some(key) = dice.shuffled(keys).into_iter().next() else {
            return;
        };
        let text = dice.pick(&DAMAGED_ITEMS);
        self.judge
            .tell(format!("The stored item {key} becomes {text}"));
        self.store.save(&key, Some(text)).await.ok();
        self.kept.borrow_mut().damaged.insert(key, text.into());
    }

    pub(super) fn check_damaged_items(&self) {
        for (key, text) in &self.kept.borrow().damaged {
            if self.store.items.borrow().get(key) != Some(text) {
                self.judge.blame(
                    Promise::NothingIsLost,
                    "an unreadable item was overwritten",
                    key.clone(),
                );
            }
        }
    }

    pub(super) fn snapshots_at(&self, station: Station) -> Vec<String> {
        let snapshots = self.page().engine.library().snapshots.into_iter();
        let there =
            snapshots.filter(|(_, own)| own.serial.is_none() && own.station.is_like(station));
        there.map(|(key, _)| key).collect()
    }

    /// Without a serial number, only its place says whose a snapshot is.
    pub(super) fn check_snapshots_follow(
        &self,
        module: &Opened,
        keys: Vec<String>,
        target: Station,
    ) {
        let engine = &self.page().engine;
        for snapshot in keys.iter().filter_map(|key| engine.snapshot(key)) {
            if snapshot.model == module.description.model && !snapshot.station.is_like(target) {
                self.judge.blame(
                    Promise::NothingIsLost,
                    "a snapshot stayed behind",
                    module.unit.to_string(),
                );
            }
        }
    }

    pub(super) async fn record(&self, module: &Opened, dice: &mut Dice) {
        let unit = &module.unit;
        let is_number = |key: &str| matches!(unit.value(key), Value::Number(_));
        let keys = module.pick(dice, |param| {
            param.role == Role::Input && is_number(&param.key)
        });
        let Some(key) = keys.first() else { return };
        let (source, began) = (
            Target {
                module: module.id,
                key: key.clone(),
            },
            self.now(),
        );
        let truth = unit.value(key);
        let start = module.session.start_trend(vec![source.clone()], 500);
        if self
            .ask("record", format!("{unit}: {key}"), start)
            .await
            .is_err()
        {
            return;
        }
        self.wait(RECORDING).await;
        module.session.stop_trend().await;
        let has_changed = unit.written_at.get().max(unit.disturbed_at.get())
            >= super::before(began, Duration::from_secs(15));
        if has_changed || unit.value(key) != truth || !self.had_no_excuse(module, began) {
            return;
        }
        let plot = self.page().engine.trends.shown().plot(None, None, 100);
        for (_, buckets) in plot
            .series
            .iter()
            .filter(|(series, _)| series.source == source)
        {
            if let Some(bucket) = buckets.last()
                && !bucket.max.is_nan()
                && !unit.is_same(key, &truth, &bucket.max.into())
            {
                let detail = format!(
                    "{key} of {unit} is {truth:?}, and was recorded as {}",
                    bucket.max
                );
                self.judge
                    .blame(Promise::ValuesAreFresh, "a trend has a wrong value", detail);
            }
        }
    }
}
