//! Priborenergo's dialect of DCON: a lead character, two hex digits of address, text, an optional
//! checksum and a carriage return. ICP DAS and ADAM commands do not apply.

use crate::{Answer, Parsed};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

/// Feeds the watchdog of every module. It has no address, and gets no answer.
pub const HOST_OK: &str = "~**";

const END: u8 = b'\r';
const LONGEST_FRAME: usize = 128;
const COMMAND_LEADS: &[u8] = b"$#%@^~";
const ANSWER_LEADS: &[u8] = b"!>^%~?";

/// The frame for `message`, which is a lead character and what follows the address: `$N`.
pub fn frame(address: u8, message: &str, checksum: bool) -> Vec<u8> {
    let mut bytes = message.as_bytes().to_vec();
    if message != HOST_OK {
        let after_lead = bytes.len().min(1);
        bytes.splice(
            after_lead..after_lead,
            format!("{address:02X}").into_bytes(),
        );
    }
    if checksum {
        bytes.extend(format!("{:02X}", sum(&bytes)).into_bytes());
    }
    bytes.push(END);
    bytes
}

/// The command at the front of `bytes`, as its address and message. [`HOST_OK`] has address 0.
pub fn parse_command(bytes: &[u8], checksum: bool) -> Parsed<(u8, String)> {
    parse(bytes, COMMAND_LEADS, checksum)
}

pub(crate) fn parse_any_answer(bytes: &[u8], checksum: bool) -> Parsed<(u8, String)> {
    parse(bytes, ANSWER_LEADS, checksum)
}

pub(crate) fn parse_answer(bytes: &[u8], from: u8, checksum: bool) -> Parsed<Answer> {
    if bytes
        .get(1..3)
        .is_some_and(|digits| hex_byte(digits) != Some(from))
    {
        return Parsed::Other;
    }
    parse_any_answer(bytes, checksum).filter_map(|(_, message)| match message.split_at(1) {
        ("?", _) => Some(Answer::Refused(0)),
        (_, data) => Some(Answer::Text(data.into())),
    })
}

fn parse(bytes: &[u8], leads: &[u8], checksum: bool) -> Parsed<(u8, String)> {
    if bytes.first().is_some_and(|lead| !leads.contains(lead)) {
        return Parsed::Other;
    }
    // A module's name may be padded with NUL.
    let is_text = |byte: &u8| matches!(byte, 0 | b' '..=b'~');
    let length = bytes
        .iter()
        .take(LONGEST_FRAME)
        .take_while(|byte| is_text(byte))
        .count();
    match bytes.get(length) {
        None => return Parsed::Partial,
        Some(&END) => {}
        Some(_) => return Parsed::Other,
    }
    let (text, given) = bytes[..length].split_at(length.saturating_sub(2 * usize::from(checksum)));
    let [lead, high, low, ref rest @ ..] = *text else {
        return Parsed::Other;
    };
    if checksum && hex_byte(given) != Some(sum(text)) {
        return Parsed::Damaged(length + 1);
    }
    let message = [lead]
        .iter()
        .chain(rest)
        .map(|&byte| char::from(byte))
        .collect();
    match hex_byte(&[high, low]) {
        Some(address) => Parsed::Complete((address, message), length + 1),
        None if text == HOST_OK.as_bytes() => Parsed::Complete((0, HOST_OK.into()), length + 1),
        None => Parsed::Other,
    }
}

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

fn hex_byte(digits: &[u8]) -> Option<u8> {
    digits.iter().try_fold(0, |byte, &digit| {
        Some(byte << 4 | char::from(digit).to_digit(16)? as u8)
    })
}
