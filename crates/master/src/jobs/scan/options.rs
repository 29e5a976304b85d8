use alloc::vec::Vec;
use busbench_devices::BAUDS;
use busbench_protocol::{Line, Parity, Protocol, Station};
use core::ops::RangeInclusive;
use serde::{Deserialize, Serialize};

/// An empty list means all that any known model supports.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ScanOptions {
    pub protocols: Vec<Protocol>,
    pub bauds: Vec<u32>,
    pub parities: Vec<Parity>,
    /// The first and the last.
    pub addresses: Option<(u8, u8)>,
    /// After the quick pass, ask everything again slowly, with every probe.
    pub patient: bool,
}

impl ScanOptions {
    pub(super) fn includes(&self, station: Station) -> bool {
        self.address_range().contains(&station.address)
            && self.includes_line(station.protocol, station.line)
    }

    pub(super) fn address_range(&self) -> RangeInclusive<u8> {
        let (first, last) = self.addresses.unwrap_or((0, u8::MAX));
        first..=last
    }

    pub(super) fn includes_line(&self, protocol: Protocol, line: Line) -> bool {
        fn allows<T: PartialEq>(list: &[T], item: T) -> bool {
            list.is_empty() || list.contains(&item)
        }
        allows(&self.protocols, protocol)
            && allows(&self.bauds, line.baud)
            && allows(&self.parities, line.parity)
    }

    pub(super) fn is_possible(&self) -> bool {
        !self.address_range().is_empty() && self.bauds.iter().all(|baud| BAUDS.contains(baud))
    }
}
