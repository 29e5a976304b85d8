//! Whether the unit at a module's place is still the one that the user means.
//!
//! A serial number proves it. Without one, the unit's *witnesses* are compared: the settings and
//! fixed facts that it gave before. They can show that it is another unit, never that it is the same.

use crate::bus::Absence;
use alloc::collections::BTreeSet;
use alloc::string::String;
use busbench_devices::{Raw, Values};
use serde::{Deserialize, Serialize};

/// What the user must answer before some writes, because the unit cannot show it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Question {
    /// Is it the model that was chosen by hand? Nothing is written until then.
    ChosenModel,
    /// Is it the unit that was here before a long silence? Only safe values are written until then.
    WasAway,
    /// Is it the unit whose calibration was cut short? Nothing is put back until then.
    WasCalibrated,
    /// Is it the unit of which values were stated earlier? What depends on them is not written.
    Remembered,
}

#[derive(Clone, Default)]
pub(crate) struct Identity {
    /// `None` unless it tells this unit from every other.
    pub serial: Option<Raw>,
    /// It has missed some polls, so its evidence is read again before anything else.
    pub is_suspect: bool,
    /// A long absence after which it has not been identified yet.
    pub absence: Option<Absence>,
    /// It has been identified after an absence, and nothing showed that it is the same unit.
    pub was_away: bool,
    /// The keys of stated values that were kept for this place, and may be another unit's.
    pub inherited: BTreeSet<String>,
    /// Those of the unit that the user means, from when the doubt began.
    pub witnesses: Option<Values>,
    /// The storage keys of the unfinished calibrations and moves that are known to be this unit's.
    pub own_journals: BTreeSet<String>,
    /// The one that the user is being asked about.
    pub asked_journal: Option<String>,
}

impl Identity {
    /// Leaving aside [`Question::ChosenModel`].
    pub fn question(&self) -> Option<Question> {
        // A yes to the first answers the others too.
        if self.asked_journal.is_some() {
            Some(Question::WasCalibrated)
        } else if self.was_away {
            Some(Question::WasAway)
        } else if !self.inherited.is_empty() {
            Some(Question::Remembered)
        } else {
            None
        }
    }

    /// Keeps the `witnesses` that it had before, unless those of an older doubt still stand.
    pub fn note_absence(&mut self, absence: Absence, witnesses: Values) {
        self.absence = self.absence.max(Some(absence));
        self.witnesses.get_or_insert(witnesses);
    }

    /// Ends an absence with a question. The `stated` keys may be of another unit now.
    pub fn note_unproven(&mut self, stated: impl Iterator<Item = String>) {
        self.was_away = true;
        self.inherited.extend(stated);
        self.own_journals.clear();
        self.asked_journal = None;
    }

    /// The user has said that it is the same unit.
    pub fn confirm(&mut self) {
        self.own_journals.extend(self.asked_journal.take());
        self.was_away = false;
        self.inherited.clear();
        self.witnesses.take_if(|_| self.absence.is_none());
    }
}

/// Whether `serial` is a real one. Units that were never given one hold all zeros or all ones.
pub(super) fn is_real_serial(serial: &Raw) -> bool {
    match serial {
        Raw::Words(words) => [0, 0xFFFF, 0x2020]
            .iter()
            .all(|blank| words.iter().any(|word| word != blank)),
        Raw::Dword(data) => ![0, u32::MAX].contains(data),
        Raw::Text(text) => text.chars().any(|letter| !"0F ".contains(letter)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_witnesses_stand_until_the_user_answers() {
        let mut identity = Identity::default();
        identity.note_absence(Absence::Silent, Values::one("limit", 1.0));
        identity.note_absence(Absence::Unasked, Values::one("limit", 2.0));
        assert_eq!(identity.absence.take(), Some(Absence::Silent));
        assert_eq!(identity.witnesses, Some(Values::one("limit", 1.0)));

        identity.note_unproven(["order".into()].into_iter());
        assert_eq!(identity.question(), Some(Question::WasAway));
        identity.confirm();
        assert_eq!((identity.question(), identity.witnesses), (None, None));
    }

    #[test]
    fn a_journal_is_the_units_own_only_until_it_is_away() {
        let mut identity = Identity {
            asked_journal: Some("first".into()),
            ..Identity::default()
        };
        assert_eq!(identity.question(), Some(Question::WasCalibrated));
        identity.confirm();
        assert!(identity.own_journals.contains("first"));
        identity.note_unproven(core::iter::empty());
        identity.confirm();
        assert!(identity.own_journals.is_empty());
    }

    #[test]
    fn a_blank_serial_number_proves_nothing() {
        let words = |words: [u16; 2]| Raw::Words(words.into());
        for blank in [
            words([0, 0]),
            words([0xFFFF; 2]),
            Raw::Dword(0),
            Raw::Text("0000".into()),
        ] {
            assert!(!is_real_serial(&blank), "{blank:?}");
        }
        for real in [
            words([0, 1]),
            words([0, 0xFFFF]),
            Raw::Dword(7),
            Raw::Text("0F1".into()),
        ] {
            assert!(is_real_serial(&real), "{real:?}");
        }
    }
}
