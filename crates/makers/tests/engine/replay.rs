//! Runs "Check this unit" against the traffic in a file that it saved.

use crate::bench::*;
use crate::calibration::attend;
use busbench_devices::Values;
use busbench_link::{Clock, Heard, Instant, Link, LinkError, Medium, Task, VirtualClock};
use busbench_master::{Exchange, Operator, Reply, Verdict};
use busbench_protocol::{Line, Station};
use busbench_text::number;
use serde::Deserialize;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

const LATENCY: Duration = Duration::from_millis(5);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SavedCheck {
    busbench_unit_check: u32,
    model: String,
    station: Station,
    medium: Medium,
    stated: Values,
    with_meter: bool,
    meter_readings: Vec<f64>,
    findings: Vec<SavedFinding>,
    traffic: Vec<Exchange>,
}

#[derive(Deserialize)]
struct SavedFinding {
    id: String,
    verdict: Verdict,
}

/// Answers each request as the unit did. One that it was never sent meets silence.
struct Recording {
    clock: Rc<VirtualClock>,
    medium: Medium,
    traffic: Vec<Exchange>,
    position: Cell<usize>,
    answer: RefCell<Option<Heard>>,
}

impl Recording {
    /// The next time that it was sent, or else the last, so that reads may change their order. A
    /// read does not move the replay past a write.
    fn find(&self, request: &str) -> Option<&Exchange> {
        let (past, ahead) = self.traffic.split_at(self.position.get());
        let is_same = |exchange: &&Exchange| exchange.sent == request;
        let next = ahead.iter().position(|exchange| is_same(&exchange));
        let is_in_reach = |&index: &usize| {
            ahead[index].is_write || ahead[..index].iter().all(|exchange| !exchange.is_write)
        };
        match next.filter(is_in_reach) {
            Some(index) => {
                self.position.set(past.len() + index + 1);
                Some(&ahead[index])
            }
            None => past
                .iter()
                .rfind(is_same)
                .or_else(|| ahead.iter().find(is_same)),
        }
    }
}

impl Link for Recording {
    fn medium(&self) -> Medium {
        self.medium
    }

    fn open(&self, _line: Line) -> Task<'_, Result<(), LinkError>> {
        Box::pin(async { Ok(()) })
    }

    fn send<'a>(&'a self, bytes: &'a [u8]) -> Task<'a, Result<(), LinkError>> {
        let answer = self
            .find(&number::hex(bytes))
            .and_then(|exchange| exchange.answer.as_ref());
        let byte = |digits| u8::from_str_radix(digits, 16).unwrap();
        self.answer.replace(answer.map(|hex| Heard {
            at: self.clock.now() + LATENCY,
            bytes: hex.split(' ').map(byte).collect(),
        }));
        Box::pin(async { Ok(()) })
    }

    fn receive(&self, deadline: Instant) -> Task<'_, Result<Option<Heard>, LinkError>> {
        Box::pin(async move {
            let due = self
                .answer
                .borrow_mut()
                .take_if(|answer| answer.at <= deadline);
            self.clock
                .sleep_until(due.as_ref().map_or(deadline, |answer| answer.at))
                .await;
            Ok(due)
        })
    }

    fn close(&self) -> Task<'_, ()> {
        Box::pin(async {})
    }
}

/// Fails unless the engine comes to each verdict in `file`.
pub fn replay(file: &str) {
    let saved: SavedCheck = serde_json::from_str(file).unwrap();
    assert_eq!(saved.busbench_unit_check, 1);
    let world = World::new(1);
    let recording = Rc::new(Recording {
        clock: world.clock.clone(),
        medium: saved.medium,
        traffic: saved.traffic,
        position: Cell::default(),
        answer: RefCell::default(),
    });
    // No poll runs beside it, because the file holds no answers for one.
    let check = world.clock.block_on(async {
        let bench = &world.connect(recording.clone()).await;
        let mut module = bench.add(saved.station).await.unwrap();
        if module.model.is_none() {
            module = bench.assign(module.id, Some(&saved.model)).await.unwrap();
            bench.confirm_model(module.id).await.unwrap();
        }
        assert_eq!(module.model, Some(saved.model));
        bench.write(module.id, &saved.stated).await.unwrap();
        bench.set_control(saved.with_meter).await.unwrap();
        recording.position.set(0);
        let mut readings = saved.meter_readings.into_iter();
        let check = bench.check_unit(module.id, saved.with_meter.then(Operator::default));
        let person = async |_: &_| Some(Reply::Reading(readings.next().unwrap().into()));
        attend(bench, check, person).await.unwrap()
    });
    for SavedFinding { id, verdict } in saved.findings {
        let found = check.findings.iter().find(|finding| finding.id == id);
        assert_eq!(
            found.map(|finding| finding.verdict),
            Some(verdict),
            "{id}: {found:?}"
        );
    }
}
