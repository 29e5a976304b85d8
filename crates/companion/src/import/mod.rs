//! `busbench import`: the page's import, with its questions answered by flags.

mod flags;

pub use flags::{Options, asking};

use crate::Result;
use crate::files::{self, english};
use busbench_devices::table_name;
use busbench_lists::{
    Answers, Book, Draft, Entry, Import, Listing, Meaning, Outcome, Question, Sheet,
};
use busbench_makers::Makers;
use busbench_text::text;
use serde_json::json;
use std::io::Write;

/// Up to so many rows with unknown types are left out. More are the list's own way, and are taken.
const FEW_ROWS: usize = 10;
const LONGEST_MODEL: usize = 64;

pub fn run(options: &Options) -> Result<()> {
    let output = import(options, files::read(&options.file, Book::of_file)?)
        .map_err(|cause| format!("{}: {}", options.file.display(), english(&cause.into())))?;
    // A reader such as `head` may stop early, which is no fault of the file.
    std::io::stdout().write_all(output.as_bytes()).ok();
    Ok(())
}

fn import(options: &Options, book: Book) -> Result<String> {
    let mut remarks = Vec::new();
    let mut import = Import::new(chosen_sheet(options, book, &mut remarks)?);
    for &(role, number) in &options.columns {
        if number > import.roles().len() {
            return Err(format!(
                "--column {}={number}: the list has {} columns.",
                role.name(),
                import.roles().len()
            ));
        }
        import.set_role(number - 1, Some(role));
    }
    let (listing, mut answers) = (import.listing(), options.answers(import.evident_answers()));
    take_unknown_types(&listing, &mut answers, &mut remarks);
    check_open_questions(&listing, &answers)?;
    for (question, _) in listing.questions(&answers) {
        if matches!(question, Question::Order | Question::Limits)
            && !answers.settles(&question)
            && !options.json
        {
            remarks.push(asking(&question));
        }
    }

    let (entries, skipped) = (listing.entries(&answers), skipped(&listing, &answers));
    if entries.is_empty() {
        return Err(
            match skipped
                .first()
                .filter(|_| !listing.questions(&answers).is_empty())
            {
                Some((line, cause)) => format!("No row could be taken. Line {line}: {cause}"),
                None => format!(
                    "{} Use --column address=N.",
                    english(&text!("import.no-rows"))
                ),
            },
        );
    }
    let output = if options.json {
        json_of(&entries, &skipped)
    } else {
        remarks.extend(
            skipped
                .iter()
                .map(|(line, cause)| format!("Line {line} is left out. {cause}")),
        );
        let draft = Draft::of_entries(&model_name(options), answers.order, &entries);
        draft
            .checked(&Makers::built_in().catalog())
            .map_err(|(_, cause)| english(&cause))?
    };
    for remark in remarks {
        eprintln!("busbench: {}", english(&remark.into()));
    }
    Ok(output)
}

fn chosen_sheet(options: &Options, mut book: Book, remarks: &mut Vec<String>) -> Result<Sheet> {
    let names: Vec<&str> = book
        .sheets
        .iter()
        .map(|sheet| sheet.name.as_str())
        .collect();
    let index = match &options.sheet {
        Some(wanted) => names
            .iter()
            .position(|name| name.eq_ignore_ascii_case(wanted)),
        None => Some(book.likeliest()),
    };
    let index = index
        .ok_or_else(|| format!("It cannot be read that way, only as: {}.", names.join(", ")))?;
    if options.sheet.is_none() && names.len() > 1 {
        let flag = if book.is_encoding_in_doubt {
            "--encoding"
        } else {
            "--sheet"
        };
        remarks.push(format!(
            "Reading “{}”. {flag} picks another of: {}.",
            names[index],
            names.join(", ")
        ));
    }
    Ok(book.sheets.swap_remove(index))
}

/// A list whose types are the maker's own still gives its registers, marked as unsure.
fn take_unknown_types(listing: &Listing, answers: &mut Answers, remarks: &mut Vec<String>) {
    let questions = listing.questions(answers);
    let rows = questions.first().map_or(0, |(_, count)| *count);
    let open: Vec<_> = questions
        .iter()
        .filter(|(question, _)| matches!(question, Question::Code(_)) && !answers.settles(question))
        .collect();
    let unknown: usize = open.iter().map(|(_, count)| count).sum();
    if 2 * unknown > rows || unknown > FEW_ROWS.max(rows / 10) {
        for (question, _) in open {
            if let Question::Code(code) = question {
                answers.codes.insert(code.clone(), Meaning::Unsure);
                remarks.push(format!(
                    "{} Its rows are read-only, have no unit, and are marked [{code}?].",
                    asking(question)
                ));
            }
        }
    }
}

/// A question that holds up most of the rows that it concerns holds up the list. Otherwise only
/// those rows are left out.
fn check_open_questions(listing: &Listing, answers: &Answers) -> Result<()> {
    let outcomes: Vec<Outcome> = listing
        .outcomes(answers)
        .map(|(_, outcome)| outcome)
        .collect();
    for question in [Question::Numbering, Question::Table, Question::Scale] {
        let waiting = outcomes
            .iter()
            .filter(|outcome| **outcome == Outcome::Waiting(question.clone()))
            .count();
        let is_settled = |outcome: &&Outcome| match outcome {
            Outcome::Taken(entry) => question != Question::Scale || entry.scale != 1.0,
            _ => false,
        };
        if waiting > 0 && waiting >= outcomes.iter().filter(is_settled).count() {
            return Err(asking(&question));
        }
    }
    Ok(())
}

fn skipped(listing: &Listing, answers: &Answers) -> Vec<(usize, String)> {
    let cause = |(line, outcome)| match outcome {
        Outcome::Skipped(cause) => Some((line, english(&cause))),
        Outcome::Waiting(question) => Some((line, asking(&question))),
        Outcome::Title | Outcome::Taken(_) => None,
    };
    listing.outcomes(answers).filter_map(cause).collect()
}

fn model_name(options: &Options) -> String {
    let stem = || {
        options
            .file
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .chars()
            .take(LONGEST_MODEL)
            .collect()
    };
    options.model.clone().unwrap_or_else(stem)
}

fn json_of(entries: &[Entry], skipped: &[(usize, String)]) -> String {
    let register = |entry: &Entry| {
        json!({
            "name": entry.name,
            "table": table_name(entry.table),
            "register": entry.register,
            "bit": entry.bit,
            "type": entry.shape.name(),
            "scale": entry.scale,
            "unit": entry.unit,
            "writable": entry.is_writable,
        })
    };
    let registers: Vec<_> = entries.iter().map(register).collect();
    let skipped: Vec<_> = skipped
        .iter()
        .map(|(line, cause)| json!({"line": line, "cause": cause}))
        .collect();
    format!(
        "{:#}\n",
        json!({"registers": registers, "skipped": skipped})
    )
}
