use serde::{Deserialize, Serialize};

/// What real buses do. Two modules on one address need no fault: add the second one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Fault {
    /// The adapter hears its own requests.
    Echo,
    /// An unbiased line adds 00 and FF round each answer.
    Junk,
    /// The adapter hands bytes over every 16 ms, splitting answers.
    SlowAdapter,
    /// One answer in ten has a bit flipped.
    Noise,
    /// One request in ten never arrives.
    LostRequests,
    /// One request in ten is carried out, and its answer lost.
    LostAnswers,
    /// One answer in twenty comes up to 600 ms late.
    LateAnswers,
    /// Every answer takes 600 ms.
    SlowModules,
    /// Modules miss a request that comes within 8 ms of the frame before.
    NeedsRest,
    /// A bad register gets silence, not an exception.
    Mute,
    /// A change of address is acknowledged from the new address.
    AckFromNewAddress,
    /// One Modbus request in four gets the exception "busy".
    Busy,
    /// The line glitches after each request, which Windows reports as a framing error.
    Glitches,
    /// A and B are swapped.
    SwappedWires,
    /// Another master polls the modules.
    OtherMaster,
    Unplugged,
    /// Another program has the port.
    PortHeld,
}

impl Fault {
    pub const ALL: [Self; 17] = [
        Self::Echo,
        Self::Junk,
        Self::SlowAdapter,
        Self::Noise,
        Self::LostRequests,
        Self::LostAnswers,
        Self::LateAnswers,
        Self::SlowModules,
        Self::NeedsRest,
        Self::Mute,
        Self::AckFromNewAddress,
        Self::Busy,
        Self::Glitches,
        Self::SwappedWires,
        Self::OtherMaster,
        Self::Unplugged,
        Self::PortHeld,
    ];
}
