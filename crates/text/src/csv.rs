//! CSV that spreadsheets write, and CSV that they open correctly.

use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use csv_core::{ReadFieldResult, ReaderBuilder};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    pub line: usize,
    /// Trimmed.
    pub cells: Vec<String>,
}

/// The rows that hold anything, for decoded text.
pub fn read(text: &str, delimiter: u8) -> Vec<Row> {
    let mut reader = ReaderBuilder::new().delimiter(delimiter).build();
    let (mut input, mut field, mut filled) = (text.as_bytes(), vec![0; text.len() + 1], 0);
    let (mut rows, mut cells, mut line, mut first_line) = (Vec::new(), Vec::new(), 1, 1);
    loop {
        let (result, taken, written) = reader.read_field(input, &mut field[filled..]);
        let line_ends = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count();
        if cells.is_empty() && filled == 0 {
            first_line = line
                + input[..taken]
                    .iter()
                    .take_while(|&&byte| byte == b'\n')
                    .count();
        }
        (line, input, filled) = (
            line + line_ends(&input[..taken]),
            &input[taken..],
            filled + written,
        );
        match result {
            ReadFieldResult::InputEmpty | ReadFieldResult::OutputFull => {}
            ReadFieldResult::End => return rows,
            ReadFieldResult::Field { record_end } => {
                cells.push(String::from(
                    String::from_utf8_lossy(&field[..filled]).trim(),
                ));
                filled = 0;
                if record_end {
                    let row = Row {
                        line: first_line,
                        cells: core::mem::take(&mut cells),
                    };
                    if row.cells.iter().any(|cell| !cell.is_empty()) {
                        rows.push(row);
                    }
                }
            }
        }
    }
}

/// Excel splits a file by its locale's list separator, so the two go together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Dialect {
    /// `1.5,2`, as in English locales.
    Comma,
    /// `1,5;2`, as in Ukrainian and Russian ones.
    Semicolon,
}

pub struct Writer {
    dialect: Dialect,
    text: String,
    row_started: bool,
}

impl Writer {
    /// Starts a file with the byte-order mark by which Excel knows UTF-8.
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            text: '\u{FEFF}'.into(),
            row_started: false,
        }
    }

    /// Goes on with a file whose start was written before.
    pub fn resume(dialect: Dialect) -> Self {
        Self {
            dialect,
            text: String::new(),
            row_started: false,
        }
    }

    /// A cell that a spreadsheet will not run as a formula.
    pub fn text(&mut self, text: &str) -> &mut Self {
        let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) {
            "'"
        } else {
            ""
        };
        if text.contains([',', ';', '"', '\n', '\r', '\t']) {
            self.cell(&format!("\"{guard}{}\"", text.replace('"', "\"\"")))
        } else {
            self.cell(&format!("{guard}{text}"))
        }
    }

    /// A cell of digits whose decimal point follows the dialect.
    pub fn digits(&mut self, digits: &str) -> &mut Self {
        match self.dialect {
            Dialect::Comma => self.cell(digits),
            Dialect::Semicolon => self.cell(&digits.replace('.', ",")),
        }
    }

    /// An empty cell for a missing number.
    pub fn number(&mut self, number: Option<f64>) -> &mut Self {
        self.digits(
            &number
                .filter(|n| n.is_finite())
                .map(crate::number::shortest)
                .unwrap_or_default(),
        )
    }

    pub fn end_row(&mut self) {
        self.text += "\r\n";
        self.row_started = false;
    }

    pub fn row<T: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = T>) {
        for cell in cells {
            self.text(cell.as_ref());
        }
        self.end_row();
    }

    pub fn finish(self) -> String {
        self.text
    }

    fn cell(&mut self, cell: &str) -> &mut Self {
        if core::mem::replace(&mut self.row_started, true) {
            self.text.push(if self.dialect == Dialect::Comma {
                ','
            } else {
                ';'
            });
        }
        self.text += cell;
        self
    }
}
