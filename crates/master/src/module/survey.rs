//! Reading many values of a module that may lack some. A missing register costs only its own value.

use super::{Module, Reader, Reading};
use crate::error::{Code, Error, Result};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Cell, Param, Role};
use busbench_link::Instant;
use core::time::Duration;

/// While every setting is being read, a range that was read a moment ago will do.
const FRESH_WHILE_LOADING: Duration = Duration::from_secs(2);

const BRIEF: Duration = Duration::from_secs(2);
/// So few values are asked for one by one. More are halved first.
const MOST_READ_SINGLY: usize = 4;

/// How likely a value is to come, the likeliest first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Prospect {
    Given,
    Untried,
    Missed,
}

pub(crate) struct Survey<'a> {
    module: &'a Module,
    how: Reading,
    /// After this, it begins on no value that the module has never given.
    explores_until: Option<Instant>,
}

impl<'a> Survey<'a> {
    pub fn new(module: &'a Module, how: Reading) -> Self {
        Self {
            module,
            how,
            explores_until: None,
        }
    }

    /// For a poll. Finding what a module lacks may take minutes, and others must not wait for that.
    pub fn briefly(self) -> Self {
        Self {
            explores_until: Some(self.module.connection.now() + BRIEF),
            ..self
        }
    }

    /// Reads every parameter that is shown. Without `with_selectors`, those that are reached
    /// through a selector are left out.
    pub async fn load(&self, with_selectors: bool) -> Result<()> {
        let module = self.module;
        let may_select = module.check_selecting().is_ok();
        if with_selectors {
            let has_selectors = module.params().iter().any(|param| param.select.is_some());
            module.known.borrow_mut().lacks_selected = has_selectors && !may_select;
        }
        let is_shown = |param: &&Param| {
            !matches!(param.role, Role::Internal | Role::Command)
                && param.exists_on(module.protocol())
                && (param.select.is_none() || with_selectors && may_select)
        };
        let shown: Vec<&Param> = module
            .described()?
            .params()
            .iter()
            .filter(is_shown)
            .collect();
        let how = Reading {
            needs_within: Some(FRESH_WHILE_LOADING),
            ..self.how
        };
        Self { how, ..*self }.fetch(&shown).await?;
        module.known.borrow_mut().loaded_at = Some(module.connection.now());
        Ok(())
    }

    /// Reads as many of `params` as the module has; [`Module::lacks`] tells the rest. It fails if
    /// the module itself is gone or busy.
    pub async fn fetch(&self, params: &[&'a Param]) -> Result<()> {
        let keys = params.iter().map(|param| param.key.as_str());
        let due = self
            .module
            .known
            .borrow()
            .worth_asking(keys, self.module.connection.now());
        let is_worth_asking =
            |param: &&Param| !self.how.is_background() || due.contains(param.key.as_str());
        // A value that cannot be decoded waits until what it needs has come back.
        let is_undecodable = |param: &&Param| {
            let needs = param.needs(self.module.protocol());
            let is_out = |key: &String| {
                self.module.lacks(key)
                    && params.iter().any(|own| own.key == *key)
                    && !due.contains(key.as_str())
            };
            self.how.is_background() && needs.iter().any(is_out)
        };
        let (waiting, ready): (Vec<&Param>, Vec<&Param>) =
            params.iter().copied().partition(is_undecodable);
        self.module.mark_stale(
            waiting
                .into_iter()
                .filter(|param| !self.module.lacks(&param.key)),
        );
        let (local, wired): (Vec<&Param>, Vec<&Param>) = ready
            .into_iter()
            .filter(is_worth_asking)
            .partition(|param| param.is_local());
        let mut groups = self.reader().by_request(&wired)?;
        // Start elsewhere after a failure, in case the first register is the only silent one.
        let start = self.module.failures.get() as usize % groups.len().max(1);
        groups.rotate_left(start);
        groups.extend(local.into_iter().map(|param| alloc::vec![param]));
        if self.explores_until.is_some() {
            groups.sort_by_key(|group| self.prospect(group));
        }
        let (mut hindrance, mut has_explored) = (None, false);
        for group in groups {
            let is_late = self
                .explores_until
                .is_some_and(|at| self.module.connection.now() > at);
            let is_doubtful = self.prospect(&group) > Prospect::Given;
            if is_doubtful && has_explored && is_late {
                break;
            }
            match self.fetch_group(&group).await {
                // A selector that may not be written just now costs only the values behind it.
                Err(error) if error.code == Code::Busy || error.is_withheld() => {
                    hindrance = Some(error);
                }
                other => {
                    other?;
                    has_explored |= is_doubtful;
                }
            }
        }
        hindrance.map_or(Ok(()), Err)
    }

    /// That of the worst in `group`.
    fn prospect(&self, group: &[&Param]) -> Prospect {
        let known = self.module.known.borrow();
        let of_one = |param: &&Param| match &param.key {
            key if known.lacks(key) => Prospect::Missed,
            key if param.is_local() || known.last_good.contains(key) => Prospect::Given,
            _ => Prospect::Untried,
        };
        group.iter().map(of_one).max().unwrap_or(Prospect::Given)
    }

    /// Reads all of `params`, also from a device that gives few registers at once.
    pub async fn fetch_all(&self, params: &[&'a Param]) -> Result<()> {
        if !self.module.is_foreign() || params.len() < 2 {
            return self.reader().fetch(params).await;
        }
        self.fetch_or_split(params).await?;
        let mut missing = params.to_vec();
        missing.retain(|param| self.module.lacks(&param.key));
        self.reader().fetch(&missing).await
    }

    /// Reads `params` together. If that is refused or ignored, it reads what the module has of them.
    pub async fn fetch_or_split(&self, params: &[&'a Param]) -> Result<()> {
        match self.reader().fetch(params).await {
            Err(error) if error.code == Code::NoSuchRegister => self.fetch(params).await,
            Err(error)
                if self.module.is_foreign()
                    && params.len() > 1
                    && matches!(error.code, Code::Refused | Code::Timeout) =>
            {
                self.fetch(params).await
            }
            other => other,
        }
    }

    /// A request that fails is cut into smaller ones, until only what is missing fails.
    async fn fetch_group(&self, group: &[&Param]) -> Result<()> {
        if self.is_given(group).await? {
            return Ok(());
        }
        let mut group = group.to_vec();
        group.sort_by_key(|param| first_register(param, self.module));
        let mut parts: Vec<&[&Param]> = smaller_parts(&group).collect();
        let (mut largest_given, mut is_whole) = (0, true);
        while let Some(part) = parts.pop() {
            if self.is_given(part).await? {
                largest_given = largest_given.max(self.largest_request(part)?);
            } else if let [param] = part {
                self.module.note_miss(param);
                is_whole = false;
            } else {
                parts.extend(smaller_parts(part));
            }
        }
        // Nothing is missing. Unless the first failure was chance, the request was too long.
        if is_whole
            && largest_given < self.largest_request(&group)?
            && !self.is_given(&group).await?
        {
            self.module.limit_reads(largest_given);
        }
        Ok(())
    }

    async fn is_given(&self, params: &[&Param]) -> Result<bool> {
        match self.reader().fetch(params).await {
            Ok(()) => Ok(true),
            Err(error) => self.blame_register(error).await.map(|()| false),
        }
    }

    /// In registers. It is 0 for a maker's own module, whose limits are known.
    fn largest_request(&self, params: &[&Param]) -> Result<u16> {
        let mut largest = 0;
        for read in self.reader().plan(params)? {
            if let Cell::Registers { count, .. } = read.cell
                && self.module.is_foreign()
            {
                largest = largest.max(count);
            }
        }
        Ok(largest)
    }

    /// Gives `error` back, unless it is only about what was asked for.
    async fn blame_register(&self, error: Error) -> Result<()> {
        match error.code {
            Code::NoSuchRegister | Code::Refused => Ok(()),
            // A module may meet a register that it lacks with silence, and still be there.
            Code::Timeout => self.module.check_alive(self.how).await,
            _ => Err(error),
        }
    }

    fn reader(&self) -> Reader<'a> {
        self.module.reader(self.how)
    }
}

/// The last first.
fn smaller_parts<'p, 'a>(params: &'p [&'a Param]) -> impl Iterator<Item = &'p [&'a Param]> {
    let size = if params.len() <= MOST_READ_SINGLY {
        1
    } else {
        params.len().div_ceil(2)
    };
    params.chunks(size).rev()
}

fn first_register(param: &Param, module: &Module) -> Option<u16> {
    match module.resolved(param).place(module.protocol())?.cell {
        Cell::Registers { start, .. } => Some(start),
        _ => None,
    }
}

impl Module {
    /// Whether the module was there and did not give `key`, the last time that it was asked.
    pub fn lacks(&self, key: &str) -> bool {
        self.known.borrow().lacks(key)
    }

    /// Whether the values behind its selectors were left out, and can be read by now.
    pub fn can_load_more(&self) -> bool {
        self.known.borrow().lacks_selected && self.check_selecting().is_ok()
    }

    fn note_miss(&self, param: &Param) {
        let now = self.connection.now();
        self.known
            .borrow_mut()
            .note_miss(&param.key, param.is_local(), now);
    }
}
