use crate::bus::Bus;
use crate::error::{Code, Error};
use busbench_protocol::Station;
use busbench_text::{Text, text};

/// What was met where a module was looked for, so that the message names the true cause.
#[derive(Default)]
pub(super) struct Absence {
    garbled_at: Option<Station>,
    other_at: Option<Station>,
}

impl Absence {
    pub fn note_failure(&mut self, place: Station, error: &Error) {
        if error.code == Code::Garbled {
            self.garbled_at = Some(place);
        }
    }

    pub fn note_other_module(&mut self, place: Station) {
        self.other_at = Some(place);
    }

    pub fn into_error(self, bus: &Bus, places: &[Station]) -> Error {
        if let Some(place) = self.garbled_at {
            return Code::Garbled.because(text!("relocate.shared", station = bus.place_of(place)));
        }
        let places: Text = places.iter().map(|&place| bus.place_of(place)).collect();
        Code::Timeout.because(match self.other_at {
            Some(place) => text!(
                "relocate.other-there",
                places = places,
                station = bus.place_of(place)
            ),
            None => text!("relocate.not-found", places = places),
        })
    }
}
