use busbench_link::LinkError;
use busbench_text::{Text, text};
use serde::{Deserialize, Serialize};

// Modbus exceptions.
pub(crate) const ILLEGAL_FUNCTION: u8 = 1;
const ILLEGAL_ADDRESS: u8 = 2;
/// The request was taken, and is still being worked on.
pub(crate) const ACKNOWLEDGE: u8 = 5;
pub(crate) const BUSY: u8 = 6;
const PATH_UNAVAILABLE: u8 = 10;
pub(crate) const TARGET_SILENT: u8 = 11;

pub type Result<T> = core::result::Result<T, Error>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Error {
    pub code: Code,
    /// Names the cause, and what to do.
    pub text: Text,
    #[serde(default)]
    is_odd_answer: bool,
}

/// Errors, sorted by what the caller does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Code {
    ReadOnly,
    /// Refused before anything was written.
    Invalid,
    /// Browser storage would not take a safety copy, so nothing was written.
    Storage,
    /// Silence, or a gateway's word that the module was silent. A write may have landed.
    Timeout,
    /// The request never went out, so it did nothing, and shows nothing about the module.
    NotSent,
    Garbled,
    /// "Not now": ask again after a pause.
    Busy,
    /// The module lacks that register or function: go on without it.
    NoSuchRegister,
    /// Any other refusal by the module.
    Refused,
    Mismatch,
    OutcomeUnknown,
    Disconnected,
    /// By the user, before anything was written.
    Cancelled,
    /// By the user, after a write.
    CancelledMidway,
    /// Nothing was written, because the user has a question about the unit to answer first.
    Unconfirmed,
}

impl Code {
    /// What scripts see.
    pub fn name(self) -> &'static str {
        match self {
            Self::ReadOnly => "read-only",
            Self::Invalid | Self::Storage | Self::Cancelled | Self::Unconfirmed => "invalid",
            Self::Timeout | Self::NotSent => "timeout",
            Self::Garbled => "garbled",
            Self::Busy | Self::NoSuchRegister | Self::Refused => "refused",
            Self::Mismatch => "mismatch",
            Self::OutcomeUnknown | Self::CancelledMidway => "outcome-unknown",
            Self::Disconnected => "disconnected",
        }
    }

    pub fn because(self, text: Text) -> Error {
        Error {
            code: self,
            text,
            is_odd_answer: false,
        }
    }
}

impl Error {
    /// Whether a request went out and no usable answer came.
    pub fn is_unanswered(&self) -> bool {
        matches!(self.code, Code::Timeout | Code::Garbled)
    }

    /// Whether the user has ended the work, so that there is no problem to show.
    pub fn is_cancelled(&self) -> bool {
        matches!(self.code, Code::Cancelled | Code::CancelledMidway)
    }

    /// Whether a write may not be sent just now. That says nothing of the module.
    pub(crate) fn is_withheld(&self) -> bool {
        matches!(self.code, Code::ReadOnly | Code::Unconfirmed)
    }

    /// The same error for work that has written already, which must not say that nothing was.
    pub(crate) fn after_a_write(self) -> Self {
        let code = match self.code {
            Code::Cancelled => Code::CancelledMidway,
            Code::Invalid | Code::Storage | Code::Unconfirmed | Code::NotSent => {
                Code::OutcomeUnknown
            }
            other => other,
        };
        Self { code, ..self }
    }

    /// Whether an answer came whole, and was malformed. Somebody is there, then.
    pub(crate) fn is_odd_answer(&self) -> bool {
        self.is_odd_answer
    }

    pub(crate) fn odd_answer(text: Text) -> Self {
        Self {
            is_odd_answer: true,
            ..Code::Garbled.because(text)
        }
    }

    pub(crate) fn reworded(self, wrap: impl FnOnce(Text) -> Text) -> Self {
        Self {
            text: wrap(self.text),
            ..self
        }
    }

    /// `code` is a Modbus exception, or 0 for a DCON `?`.
    pub fn refusal(code: u8) -> Self {
        let sort = match code {
            ILLEGAL_FUNCTION | ILLEGAL_ADDRESS => Code::NoSuchRegister,
            _ if is_busy(code) => Code::Busy,
            _ => Code::Refused,
        };
        sort.because(text!("bus.refused", reason = refusal_reason(code)))
    }

    /// Whether the module said no, and so did nothing.
    pub fn is_refusal(&self) -> bool {
        matches!(self.code, Code::Busy | Code::NoSuchRegister | Code::Refused)
    }
}

/// Whether a Modbus exception is a gateway's word that the module did not answer.
pub(crate) fn is_gateway_silence(code: u8) -> bool {
    matches!(code, PATH_UNAVAILABLE | TARGET_SILENT)
}

pub(crate) fn is_busy(code: u8) -> bool {
    matches!(code, ACKNOWLEDGE | BUSY)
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
            LinkError::Ambiguous => text!("link.ambiguous"),
            LinkError::Gone(detail) => text!("link.gone", detail = detail),
        })
    }
}
