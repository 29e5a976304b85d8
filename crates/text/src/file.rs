//! The one place where a file's bytes become text.

use crate::{Text, text};
use alloc::string::String;

pub const SIZE_LIMIT: usize = 8 * 1024 * 1024;

/// Windows-1251 from 0x80 to 0xBF; А to я follow in order.
const WINDOWS_1251: &str =
    "ЂЃ‚ѓ„…†‡€‰Љ‹ЊЌЋЏђ‘’“”•–—\u{FFFD}™љ›њќћџ\u{A0}ЎўЈ¤Ґ¦§Ё©Є«¬\u{AD}®Ї°±Ііґµ¶·ё№є»јЅѕї";

/// Ђ, Љ, Џ, Ѕ and their like. East Asian code pages are full of these bytes.
const NOT_EAST_SLAVIC: &[u8] =
    b"\x80\x81\x83\x8A\x8C\x8D\x8E\x8F\x90\x98\x9A\x9C\x9D\x9E\x9F\xA3\xA4\xBC\xBD\xBE";

pub fn check_size(bytes: usize) -> Result<(), Text> {
    if bytes > SIZE_LIMIT {
        Err(text!("file.too-large", limit = SIZE_LIMIT >> 20))
    } else {
        Ok(())
    }
}

/// Reads UTF-8, UTF-16 or Windows-1251. The result has no byte-order mark, and LF line ends.
pub fn decode(bytes: &[u8]) -> Result<String, Text> {
    check_size(bytes.len())?;
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => return Err(text!("file.utf-32")),
        [0xFF, 0xFE, ..] | [1..=255, 0 | 4, _, 0 | 4, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0 | 4, 1..=255, 0 | 4, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ if bytes.contains(&0) => return Err(text!("file.not-text")),
        _ => match core::str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(error)
                if error.error_len().is_none() && !bytes[..error.valid_up_to()].is_ascii() =>
            {
                return Err(text!("file.cut-in-a-letter"));
            }
            Err(_) => windows_1251(bytes)?,
        },
    };
    let text = text
        .trim_start_matches('\u{FEFF}')
        .trim_end_matches('\u{1A}');
    if text.contains('\0') {
        return Err(text!("file.not-text"));
    }
    if text.trim().is_empty() {
        return Err(text!("file.empty"));
    }
    Ok(text
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Text> {
    let (pairs, []) = bytes.as_chunks() else {
        return Err(text!("file.cut-in-a-letter"));
    };
    char::decode_utf16(pairs.iter().copied().map(unit))
        .collect::<Result<_, _>>()
        .map_err(|_| text!("file.not-text"))
}

/// UTF-8 with a stray byte has more whole letters than broken ones.
pub fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut whole, mut broken) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        whole += chunk
            .valid()
            .chars()
            .filter(|letter| !letter.is_ascii())
            .count();
        broken += chunk.invalid().len();
    }
    whole > broken
}

/// Where bytes that are not UTF-8 show that they are not Windows-1251 either.
fn foreign_byte(bytes: &[u8]) -> Option<usize> {
    if is_mostly_utf8(bytes) {
        return bytes.utf8_chunks().next().map(|chunk| chunk.valid().len());
    }
    // Cyrillic letters stand among their own kind. High letters amid Latin ones are accents.
    let letters = || (0..bytes.len()).filter(|&at| bytes[at] >= 0xC0);
    let is_latin = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_alphabetic);
    let accents = || letters().filter(|&at| is_latin(at + 1) || is_latin(at.wrapping_sub(1)));
    if 2 * accents().count() > letters().count() {
        return accents().next();
    }
    bytes.iter().position(|byte| NOT_EAST_SLAVIC.contains(byte))
}

fn windows_1251(bytes: &[u8]) -> Result<String, Text> {
    if let Some(at) = foreign_byte(bytes) {
        let line = bytes[..at].split(|&byte| byte == b'\n').count();
        return Err(text!("file.code-page", line = line));
    }
    let letter = |&byte: &u8| match byte {
        ..0x80 => Some(char::from(byte)),
        0x80..0xC0 => WINDOWS_1251.chars().nth(usize::from(byte - 0x80)),
        0xC0.. => char::from_u32(u32::from('А') + u32::from(byte - 0xC0)),
    };
    Ok(bytes.iter().filter_map(letter).collect())
}
