use busbench_link::LinkError;
use busbench_text::{Text, text};
use serde::{Deserialize, Serialize};

pub type Result<T> = core::result::Result<T, Error>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Error {
    pub code: Code,
    /// Names the cause, and what to do.
    pub text: Text,
}

/// Errors, sorted by what the caller does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Code {
    ReadOnly,
    /// Refused before anything was written.
    Invalid,
    /// Browser storage would not take a safety copy, so nothing was written.
    Storage,
    Timeout,
    Garbled,
    /// By the module.
    Refused,
    Mismatch,
    OutcomeUnknown,
    Disconnected,
    /// By the user.
    Cancelled,
}

impl Code {
    /// What scripts see.
    pub fn name(self) -> &'static str {
        match self {
            Self::ReadOnly => "read-only",
            Self::Invalid | Self::Storage | Self::Cancelled => "invalid",
            Self::Timeout => "timeout",
            Self::Garbled => "garbled",
            Self::Refused => "refused",
            Self::Mismatch => "mismatch",
            Self::OutcomeUnknown => "outcome-unknown",
            Self::Disconnected => "disconnected",
        }
    }

    pub fn because(self, text: Text) -> Error {
        Error { code: self, text }
    }
}

impl Error {
    /// Whether a request went out and no usable answer came.
    pub fn is_unanswered(&self) -> bool {
        matches!(self.code, Code::Timeout | Code::Garbled)
    }

    pub(crate) fn reworded(self, wrap: impl FnOnce(Text) -> Text) -> Self {
        Self {
            text: wrap(self.text),
            ..self
        }
    }

    /// `code` is a Modbus exception, or 0 for a DCON `?`.
    pub fn refusal(code: u8) -> Self {
        Code::Refused.because(text!("bus.refused", reason = refusal_reason(code)))
    }
}

/// Whether a Modbus exception is a gateway's word that the module did not answer.
pub(crate) fn is_gateway_silence(code: u8) -> bool {
    const PATH_UNAVAILABLE: u8 = 10;
    const TARGET_SILENT: u8 = 11;
    matches!(code, PATH_UNAVAILABLE | TARGET_SILENT)
}

pub(crate) fn refusal_reason(code: u8) -> Text {
    match code {
        0 => text!("refusal.dcon"),
        1 => text!("refusal.function"),
        2 => text!("refusal.address"),
        3 => text!("refusal.value"),
        4 => text!("refusal.failure"),
        6 => text!("refusal.busy"),
        _ if is_gateway_silence(code) => text!("refusal.gateway", code = code),
        _ => text!("refusal.other", code = code),
    }
}

/// A bare message is a reason why something was not even tried.
impl From<Text> for Error {
    fn from(text: Text) -> Self {
        Code::Invalid.because(text)
    }
}

impl From<LinkError> for Error {
    fn from(error: LinkError) -> Self {
        Code::Disconnected.because(match error {
            LinkError::Unavailable(detail) => text!("link.unavailable", detail = detail),
            LinkError::Gone(detail) => text!("link.gone", detail = detail),
        })
    }
}
