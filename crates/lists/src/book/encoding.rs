//! Which code page a file is in, if it is not Unicode.

use busbench_text::{Text, file};
use encoding_rs::{Encoding, GBK, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

/// Of two that fit as well, the earlier is the likelier.
const CODE_PAGES: [&Encoding; 4] = [WINDOWS_1252, WINDOWS_1251, WINDOWS_1250, GBK];

/// Each fair reading of `bytes`, with the name of its code page. The likeliest comes first.
pub(super) fn readings(bytes: &[u8]) -> Result<Vec<(&'static str, String)>, Text> {
    // UTF-16 is full of zeros.
    if str::from_utf8(bytes).is_ok() || bytes.contains(&0) {
        return Ok(vec![("", file::decode(bytes)?)]);
    }
    if file::is_mostly_utf8(bytes) {
        return Ok(vec![(
            "",
            file::decode(String::from_utf8_lossy(bytes).as_bytes())?,
        )]);
    }
    let mut readings: Vec<(usize, &str, String)> = Vec::new();
    // Both bytes of a usual Chinese character are above ASCII.
    let may_be_chinese = bytes.split(u8::is_ascii).all(|run| run.len() % 2 == 0);
    for code_page in CODE_PAGES
        .into_iter()
        .filter(|&own| own != GBK || may_be_chinese)
    {
        let text = file::decode(code_page.decode_without_bom_handling(bytes).0.as_bytes())?;
        if !readings.iter().any(|(.., other)| *other == text) {
            readings.push((oddness(&text), code_page.name(), text));
        }
    }
    readings.sort_by_key(|(oddness, ..)| *oddness);
    let least = readings[0].0;
    readings.retain(|(oddness, ..)| *oddness <= 2 * least);
    Ok(readings
        .into_iter()
        .map(|(_, name, text)| (name, text))
        .collect())
}

/// How many letters stand where no language would put them.
fn oddness(text: &str) -> usize {
    let is_cyrillic = |letter: char| ('\u{400}'..='\u{4FF}').contains(&letter);
    let is_chinese =
        |letter: char| matches!(letter, '\u{3000}'..='\u{9FFF}' | '\u{FF00}'..='\u{FFEF}');
    let is_accented =
        |letter: char| letter.is_alphabetic() && !letter.is_ascii() && !is_cyrillic(letter);
    let letters: Vec<char> = format!(" {text} ").chars().collect();
    let is_odd = |around: &&[char]| match **around {
        [_, own, _] if own.is_ascii() => false,
        [before, own, after] if is_cyrillic(own) => {
            before.is_ascii_alphabetic() || after.is_ascii_alphabetic()
        }
        [before, own, after] if is_chinese(own) => {
            before.is_ascii_lowercase() && after.is_ascii_lowercase()
        }
        [before, own, after] if is_accented(own) => {
            is_accented(after) && !before.is_ascii_alphabetic()
        }
        [before, own, after] => own.is_control() || before.is_alphabetic() && after.is_alphabetic(),
        _ => false,
    };
    letters.windows(3).filter(is_odd).count()
}
