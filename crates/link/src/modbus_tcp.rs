use crate::LinkError;
use alloc::vec::Vec;
use busbench_protocol::Parsed;
use busbench_protocol::modbus::{rtu, tcp};

/// Turns RTU frames into Modbus TCP and back, so that the engine knows one envelope only.
///
/// Only the answer to the newest request comes through. Keep it across reconnections, so that no
/// transaction id is soon used again.
#[derive(Default)]
pub struct ModbusTcp {
    transaction: u16,
    is_pending: bool,
    stream: Vec<u8>,
}

impl ModbusTcp {
    /// The message for an RTU frame. `None` for anything else, such as DCON.
    pub fn request(&mut self, frame: &[u8]) -> Option<Vec<u8>> {
        let (unit, pdu) = rtu::open(frame)?;
        self.transaction = self.transaction.wrapping_add(1);
        self.is_pending = true;
        Some(
            tcp::Frame {
                transaction: self.transaction,
                unit,
                pdu: pdu.to_vec(),
            }
            .encode(),
        )
    }

    /// Takes bytes from the server. Gives the pending answer as an RTU frame, once it is whole.
    pub fn receive(&mut self, bytes: &[u8]) -> Result<Option<Vec<u8>>, LinkError> {
        self.stream.extend(bytes);
        let mut answer = None;
        loop {
            match tcp::Frame::parse(&self.stream) {
                Parsed::Complete(frame, length) => {
                    self.stream.drain(..length);
                    if self.is_pending && frame.transaction == self.transaction {
                        self.is_pending = false;
                        answer = Some(rtu::frame(frame.unit, &frame.pdu));
                    }
                }
                Parsed::Partial => return Ok(answer),
                _ => {
                    return Err(LinkError::Gone(
                        "The server does not speak Modbus TCP".into(),
                    ));
                }
            }
        }
    }

    /// Forgets what the old connection left unfinished.
    pub fn reconnected(&mut self) {
        self.stream.clear();
        self.is_pending = false;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The answer to a write of one register repeats the request.
    fn write(value: u8) -> Vec<u8> {
        rtu::frame(1, &[6, 0, 9, 0, value])
    }

    #[test]
    fn only_the_newest_requests_answer_comes_through_and_only_once() {
        let mut envelope = ModbusTcp::default();
        let (old, new) = (
            envelope.request(&write(1)).unwrap(),
            envelope.request(&write(2)).unwrap(),
        );
        let (head, tail) = new.split_at(5);
        assert_eq!(envelope.receive(&[&old, head].concat()), Ok(None));
        assert_eq!(envelope.receive(tail), Ok(Some(write(2))));
        assert_eq!(envelope.receive(&new), Ok(None));
    }

    #[test]
    fn another_protocol_ends_the_connection() {
        assert!(
            ModbusTcp::default()
                .receive(b"HTTP/1.1 400 Bad Request")
                .is_err()
        );
    }
}
