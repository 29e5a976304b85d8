//! One sheet on its way to a description, with what the user has said about its columns and rows.

use crate::columns::{Heading, find_heading, guess_roles};
use crate::listing::Content;
use crate::row::{Layout, tidied};
use crate::{Answers, Listing, Numbering, Role, Sheet, cells};
use busbench_text::csv::Row;
use busbench_text::{Text, text};
use std::collections::BTreeSet;
use std::ops::Range;

const LONGEST_TITLE: usize = 60;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Import {
    sheet: Sheet,
    /// The positions of its rows.
    heading: Range<usize>,
    headings: Vec<Heading>,
    roles: Vec<Option<Role>>,
    left_out: BTreeSet<usize>,
    /// The user has seen these, so their shape is no longer suspect.
    mended: BTreeSet<usize>,
}

impl Import {
    /// With every column's role guessed.
    pub fn new(sheet: Sheet) -> Self {
        let heading = find_heading(&sheet.rows);
        let width = sheet.rows.iter().map(filled_width).max().unwrap_or(0);
        let headings: Vec<Heading> = (0..width)
            .map(|column| Heading::new(&title(&sheet.rows[heading.clone()], column)))
            .collect();
        Self {
            roles: guess_roles(&headings, &sheet.rows[heading.end..]),
            sheet,
            heading,
            headings,
            left_out: BTreeSet::new(),
            mended: BTreeSet::new(),
        }
    }

    pub fn rows(&self) -> &[Row] {
        &self.sheet.rows
    }

    /// One for each column.
    pub fn roles(&self) -> &[Option<Role>] {
        &self.roles
    }

    /// What the heading says over `column`.
    pub fn title(&self, column: usize) -> String {
        title(&self.sheet.rows[self.heading.clone()], column)
    }

    pub(crate) fn looks_like_a_list(&self) -> bool {
        !self.heading.is_empty() && self.roles.contains(&Some(Role::Address))
    }

    /// Gives `column` a role, which every other column loses.
    pub fn set_role(&mut self, column: usize, role: Option<Role>) {
        if column >= self.roles.len() {
            return;
        }
        for own in self.roles.iter_mut().filter(|own| **own == role) {
            *own = None;
        }
        self.roles[column] = role;
    }

    pub fn mend(&mut self, row: usize, column: usize, content: &str) {
        let cells = &mut self.sheet.rows[row].cells;
        cells.resize(cells.len().max(column + 1), String::new());
        cells[column] = content.trim().into();
        self.mended.insert(row);
    }

    pub fn is_left_out(&self, row: usize) -> bool {
        self.left_out.contains(&row)
    }

    pub fn leave_out(&mut self, row: usize, is_left_out: bool) {
        if is_left_out {
            self.left_out.insert(row)
        } else {
            self.left_out.remove(&row)
        };
    }

    /// What the list itself settles: a heading such as "Divisor", or an address of 0.
    pub fn evident_answers(&self) -> Answers {
        let scales = self
            .roles
            .iter()
            .position(|role| *role == Some(Role::Scale));
        Answers {
            scale: scales.and_then(|column| self.headings[column].direction()),
            numbering: self
                .listing()
                .counts_from_zero()
                .then_some(Numbering::FromZero),
            ..Answers::default()
        }
    }

    pub fn listing(&self) -> Listing {
        let rows = &self.sheet.rows;
        let layout = Layout::new(&self.roles, &self.headings, &rows[self.heading.end..]);
        let (mut group, mut table) = (String::new(), cells::table_of_title(&self.sheet.name));
        let mut contents = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            let section = section_title(row).filter(|_| layout.addresses(row).is_empty());
            let content = if let Some(named) = section
                .and_then(cells::table_of_title)
                .or(layout.table_in_name(row))
            {
                table = Some(named);
                group.clear();
                Content::Title
            } else if index < self.heading.end
                || rows[self.heading.clone()]
                    .iter()
                    .any(|own| own.cells == row.cells)
            {
                Content::Title
            } else if let Some(section) = section {
                group = tidied(section, LONGEST_TITLE);
                Content::Title
            } else {
                match self.check_shape(index).and_then(|()| layout.read(row)) {
                    Ok(mut listed) => {
                        listed.table = listed.table.or(table);
                        if listed.group.is_empty() {
                            listed.group.clone_from(&group);
                        }
                        Content::Listed(Box::new(listed))
                    }
                    Err(cause) => Content::Skipped(cause),
                }
            };
            contents.push((row.line, content));
        }
        Listing::new(contents)
    }

    /// The cause, if the file seems to end in the middle of its last row.
    pub fn cut_off(&self) -> Option<Text> {
        let (last, others) = self.sheet.rows.split_last()?;
        let whole = others
            .iter()
            .skip(self.heading.start)
            .filter(|row| section_title(row).is_none());
        let wanted = whole.map(|row| row.cells.len()).min()?;
        let is_short = last.cells.len() < wanted && !last.cells[0].starts_with('#');
        is_short.then(|| text!("import.cut-off", found = last.cells.len(), wanted = wanted))
    }

    /// A comma that lacks its quotes moves the cells after it, and a scale with them.
    fn check_shape(&self, index: usize) -> Result<(), Text> {
        if self.left_out.contains(&index) {
            return Err(text!("import.left-out"));
        }
        if self.mended.contains(&index) {
            return Ok(());
        }
        let found = filled_width(&self.sheet.rows[index]);
        let wanted = self.sheet.rows[self.heading.clone()]
            .iter()
            .map(|row| row.cells.len())
            .max();
        if let Some(wanted) =
            wanted.filter(|&wanted| found > wanted && self.has_few_wider_than(wanted))
        {
            return Err(text!("import.too-wide", found = found, wanted = wanted));
        }
        match index + 1 == self.sheet.rows.len() {
            true => self.cut_off().map_or(Ok(()), Err),
            false => Ok(()),
        }
    }

    /// Otherwise it is the heading that is short.
    fn has_few_wider_than(&self, width: usize) -> bool {
        const SAMPLED: usize = 100;
        let sample = || self.sheet.rows[self.heading.end..].iter().take(SAMPLED);
        2 * sample().filter(|row| filled_width(row) > width).count() <= sample().count()
    }
}

fn filled_width(row: &Row) -> usize {
    row.cells
        .iter()
        .rposition(|cell| !cell.is_empty())
        .map_or(0, |last| last + 1)
}

fn title(heading: &[Row], column: usize) -> String {
    let parts: Vec<&str> = heading
        .iter()
        .filter_map(|row| row.cells.get(column))
        .map(String::as_str)
        .collect();
    tidied(&parts.join(" "), LONGEST_TITLE)
}

/// The words of a comment, or of a row that has one cell.
fn section_title(row: &Row) -> Option<&str> {
    let mut filled = row.cells.iter().filter(|cell| !cells::is_blank(cell));
    let first = filled.next()?;
    cells::comment(first)
        .or(filled.next().is_none().then_some(first))
        .map(str::trim)
}
