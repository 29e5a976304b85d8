//! One visit: the page, the user's steps, and the judge beside them.

mod events;
mod files;
mod listing;
mod motors;
mod outcome;
mod page;
mod procedures;
mod questions;
mod values;
mod watching;

pub use outcome::{Outcome, Tally};
pub(crate) use questions::has_question;

use crate::cabinet::Cabinet;
use crate::dice::Dice;
use crate::judge::{Fault, Intent, Judge, Promise};
use crate::scenario::{Act, Call, Scenario, Step};
use busbench_link::{Clock, Instant, Task};
use busbench_master::{Engine, MemoryStore, ModuleId, Result, Session};
use busbench_text::{Language, Phrasebook, Text};
use futures_util::future::{Either, select};
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll};
use std::time::Duration;

/// A call that takes longer than this has hung.
const LONGEST_STEP: Duration = Duration::from_secs(900);
const LOOK_UP: Duration = Duration::from_millis(20);

thread_local! {
    static ENGLISH: Phrasebook = Phrasebook::new(Language::English);
}

/// One load of the page, with its connection.
struct Page {
    engine: Rc<Engine>,
    session: Rc<Session>,
}

/// Work that runs beside the steps.
struct Job {
    task: Task<'static, ()>,
    /// The connection that it ends with. An event in the cabinet has none.
    connection: Option<u32>,
}

struct Visit {
    scenario: Scenario,
    cabinet: Rc<Cabinet>,
    judge: Judge,
    store: Rc<MemoryStore>,
    page: RefCell<Option<Rc<Page>>>,
    /// Rises with each new connection.
    connection: Cell<u32>,
    new_jobs: RefCell<Vec<Job>>,
    /// The number of each step that is under way, with the connection that it belongs to.
    under_way: RefCell<Vec<(usize, Option<u32>)>>,
    /// The modules of which the user has stated all that the page cannot read.
    stated: RefCell<BTreeSet<ModuleId>>,
    /// How many scans and listenings are under way. Most modules are not polled meanwhile.
    sweeps: Cell<u32>,
    is_link_gone: Cell<bool>,
    /// When the user last did something that may rightly make another call fail.
    upset_at: Cell<Instant>,
    /// The patterns that have been stopped, and when. Their last value may still be on its way.
    patterns: RefCell<Vec<(Instant, Rc<Intent>)>>,
    kept: RefCell<files::Kept>,
    unfinished: RefCell<Vec<procedures::Calibration>>,
    tally: RefCell<Tally>,
}

/// Plays `scenario` until its end, or its first fault.
pub fn run(scenario: &Scenario) -> Outcome {
    let cabinet = Rc::new(Cabinet::new(scenario));
    let visit = Rc::new(Visit {
        scenario: scenario.clone(),
        judge: Judge::new(cabinet.clone()),
        cabinet,
        store: Rc::default(),
        page: RefCell::default(),
        connection: Cell::default(),
        new_jobs: RefCell::default(),
        under_way: RefCell::default(),
        stated: RefCell::default(),
        sweeps: Cell::default(),
        is_link_gone: Cell::default(),
        upset_at: Cell::default(),
        patterns: RefCell::default(),
        kept: RefCell::default(),
        unfinished: RefCell::default(),
        tally: RefCell::default(),
    });
    let panic = catch_unwind(AssertUnwindSafe(|| visit.play())).err();
    let panic = panic.map(|cause| Fault {
        promise: Promise::CommandsAreSent,
        kind: "the program panicked",
        detail: cause.downcast_ref::<String>().cloned().unwrap_or_default(),
    });
    // These jobs hold the visit.
    visit.new_jobs.take();
    let mut story = visit.judge.story.take();
    story.extend(visit.cabinet.link.frames.iter().flat_map(RefCell::take));
    story.sort_by_key(|(at, _)| *at);
    let mut tally = visit.tally.take();
    tally.frames = visit.cabinet.link.frames_sent.get();
    tally.time = visit.now() - Instant::default();
    Outcome {
        fault: visit.judge.fault.take().or(panic),
        story,
        tally,
    }
}

/// The moment that is `duration` before `now`.
pub(crate) fn before(now: Instant, duration: Duration) -> Instant {
    Instant(now.0.saturating_sub(duration.as_micros() as u64))
}

fn english(text: &Text) -> String {
    ENGLISH.with(|words| words.render(text))
}

impl Visit {
    fn play(self: &Rc<Self>) {
        let mut jobs: Vec<Job> = Vec::new();
        let mut steps = pin!(self.take_steps());
        self.cabinet.clock.time.block_on(poll_fn(|context| {
            let has_ended = steps.as_mut().poll(context).is_ready();
            self.run_jobs(&mut jobs, context);
            if has_ended || self.judge.fault.borrow().is_some() {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        }));
    }

    fn run_jobs(&self, jobs: &mut Vec<Job>, context: &mut Context) {
        jobs.append(&mut self.new_jobs.borrow_mut());
        jobs.retain_mut(|job| {
            let is_current = job
                .connection
                .is_none_or(|own| own == self.connection.get());
            let goes_on = is_current && job.task.as_mut().poll(context).is_pending();
            self.judge_writes();
            goes_on
        });
        if !self.new_jobs.borrow().is_empty() {
            context.waker().wake_by_ref();
        }
    }

    fn judge_writes(&self) {
        if !self.cabinet.hearings.borrow().is_empty() {
            self.note_listed();
            self.judge.check_writes();
        }
    }

    fn note_listed(&self) {
        if let Some(page) = &*self.page.borrow() {
            self.judge.note_listed(&page.session.modules());
        }
    }

    fn spawn(&self, connection: Option<u32>, task: impl Future<Output = ()> + 'static) {
        let task = Box::pin(task);
        self.new_jobs.borrow_mut().push(Job { task, connection });
    }

    async fn take_steps(self: &Rc<Self>) {
        self.judge.tell(format!("On {:?}:", self.scenario.medium));
        for unit in self.cabinet.fitted() {
            let habits = self.cabinet.make_of(&unit).habits;
            self.judge
                .tell(format!("{unit} at {}, {habits:?}", unit.station()));
        }
        let visit = self.clone();
        self.spawn(None, async move { visit.keep_watch().await });
        self.open_page(None).await;
        for (number, step) in self.scenario.steps.iter().enumerate() {
            self.begin(number, step).await;
            while !step.overlaps && self.is_under_way(|own| own == number) {
                self.wait(LOOK_UP).await;
            }
            self.wait(step.pause).await;
        }
        while self.is_under_way(|_| true) {
            self.wait(LOOK_UP).await;
        }
        self.check_end().await;
    }

    fn is_under_way(&self, is_wanted: impl Fn(usize) -> bool) -> bool {
        let current = self.connection.get();
        let steps = self.under_way.borrow();
        steps.iter().any(|&(number, connection)| {
            is_wanted(number) && connection.is_none_or(|own| own == current)
        })
    }

    async fn begin(self: &Rc<Self>, number: usize, step: &Step) {
        let connection = match step.act {
            Act::Page(act) if act.closes_connection() => return self.connect_again(act).await,
            Act::Page(_) | Act::Call(_) => Some(self.connection.get()),
            Act::Event(_) => None,
        };
        self.under_way.borrow_mut().push((number, connection));
        let (visit, step) = (self.clone(), step.clone());
        self.spawn(connection, async move {
            let timer = visit.cabinet.clock.sleep(LONGEST_STEP);
            if let Either::Right(_) = select(pin!(visit.take_step(&step)), timer).await {
                visit.judge.blame(
                    Promise::CommandsAreSent,
                    "a call never ended",
                    format!("{:?}", step.act),
                );
            }
            visit
                .under_way
                .borrow_mut()
                .retain(|(own, _)| *own != number);
        });
    }

    async fn take_step(&self, step: &Step) {
        let dice = &mut Dice::new(step.seed);
        let call = match step.act {
            Act::Event(event) => return self.let_happen(event, step.slot, dice).await,
            Act::Page(act) => return self.use_page(act, step.slot, dice).await,
            Act::Call(call) => call,
        };
        let Some(module) = self.open_module(step.slot, dice).await else {
            return;
        };
        match call {
            Call::Read => self.read(&module, dice).await,
            Call::Look => self.look(&module, dice).await,
            Call::Write => self.write(&module, dice).await,
            Call::WriteUnfit => self.write_unfit(&module, dice).await,
            Call::Drive => self.drive(&module, dice).await,
            Call::Command => self.command(&module, dice).await,
            Call::Pattern => self.start_pattern(&module, dice).await,
            Call::Relocate => self.relocate(&module, dice).await,
            Call::Backup => self.back_up(&module).await,
            Call::Restore => self.restore(&module, dice).await,
            Call::Calibrate => self.calibrate(&module, dice).await,
            Call::LoopCheck => self.check_loop(&module, dice).await,
            Call::Motor => self.work_motor(&module, dice).await,
            Call::Name => self.name(&module, dice).await,
            Call::Record => self.record(&module, dice).await,
            Call::Add => self.add_again(&module).await,
            Call::Forget => self.forget(&module),
            Call::Watch => self.watch(&module, dice),
        }
    }

    fn page(&self) -> Rc<Page> {
        self.page
            .borrow()
            .clone()
            .expect("the page is opened before the first step")
    }

    fn now(&self) -> Instant {
        self.cabinet.now()
    }

    async fn wait(&self, duration: Duration) {
        self.cabinet.clock.sleep(duration).await;
    }

    /// Makes a call, and puts it and its result into the story and the tally.
    async fn ask<T>(
        &self,
        name: &'static str,
        details: String,
        call: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        self.judge.tell(format!("{name} {details}"));
        let result = call.await;
        self.judge_writes();
        self.tally.borrow_mut().count(name, result.is_ok());
        self.judge.tell(match &result {
            Ok(_) => format!("  {name}: done"),
            Err(error) => format!("  {name}: {:?}: {}", error.code, english(&error.text)),
        });
        result
    }

    /// [`Self::ask`] for a call that may write what `intent` says, which ends with it.
    async fn ask_to_write<T>(
        &self,
        name: &'static str,
        intent: &Rc<Intent>,
        call: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let result = self
            .ask(name, format!("{}: {:?}", intent.unit, intent.wants), call)
            .await;
        self.judge.close(intent);
        let written = intent.written.borrow();
        if result
            .as_ref()
            .is_err_and(|error| error.code.name() == "invalid")
            && !written.is_empty()
        {
            let detail = format!("{name} wrote {written:?}");
            self.judge.blame(
                Promise::CheckedFirst,
                "a call that wrote says that it did not",
                detail,
            );
        }
        result
    }
}
