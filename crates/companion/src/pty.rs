//! The simulated bus behind a pseudo-terminal, which other programs open as a serial port.

use busbench_link::{Instant, Link};
use busbench_protocol::{Line, Parity, Parsed, Sniffed, sniff};
use busbench_sim::Bus;
use futures_util::FutureExt;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{ControlModes, InputModes, OptionalActions, Termios, tcgetattr, tcsetattr};
use std::io;
use std::time::Duration;

/// What has not become a known request after this long is handed over as it is.
const END_OF_FRAME: Duration = Duration::from_millis(20);
/// How often a timed wire is looked at, while an answer may be on it.
const WIRE_TICK: Duration = Duration::from_micros(100);
const LONGEST_FRAME: usize = 512;

/// Untimed, every module answers at once, whatever the line settings.
pub fn serve(bus: &Bus, is_timed: bool) -> io::Result<()> {
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
    grantpt(&master)?;
    unlockpt(&master)?;
    rustix::fs::fcntl_setfl(&master, OFlags::NONBLOCK)?;
    let path = ptsname(&master, Vec::new())?;
    // Held open, so that the pty outlives each client.
    let slave = rustix::fs::open(&path, OFlags::RDWR | OFlags::NOCTTY, Mode::empty())?;
    let mut settings = tcgetattr(&slave)?;
    settings.make_raw();
    tcsetattr(&slave, OptionalActions::Now, &settings)?;
    println!("Serial port at {}", path.to_string_lossy());

    // If nobody reads the answers, they are dropped, as on a wire.
    let write = |bytes: &[u8]| rustix::io::write(&master, bytes).ok();
    let (mut received, mut heard_at, mut line) = (Vec::new(), std::time::Instant::now(), None);
    loop {
        let wait = if is_timed && heard_at.elapsed() < Duration::from_secs(2) {
            WIRE_TICK
        } else {
            END_OF_FRAME
        };
        if poll(
            &mut [PollFd::new(&master, PollFlags::IN)],
            Timespec::try_from(wait).ok().as_ref(),
        )? > 0
        {
            let mut buffer = [0; LONGEST_FRAME];
            let length = rustix::io::read(&master, &mut buffer)?;
            received.extend(&buffer[..length]);
            heard_at = std::time::Instant::now();
        }
        while !received.is_empty() {
            let length = match sniff(&received, None) {
                Parsed::Complete(Sniffed::Query(_), length) => length,
                _ if heard_at.elapsed() >= END_OF_FRAME || received.len() > LONGEST_FRAME => {
                    received.len()
                }
                _ => break,
            };
            let frame: Vec<u8> = received.drain(..length).collect();
            if is_timed {
                let now = line_of(&tcgetattr(&slave)?);
                if line.replace(now) != Some(now) {
                    bus.open(now).now_or_never();
                }
                bus.send(&frame).now_or_never();
            } else if let Some(answer) = bus.answer(&frame) {
                write(&answer);
            }
        }
        while let Some(Ok(Some(heard))) = bus.receive(Instant::default()).now_or_never() {
            write(&heard.bytes);
        }
    }
}

/// A pty forgets that parity is on, but remembers that it is to be checked.
fn line_of(settings: &Termios) -> Line {
    let parity = match settings.input_modes.contains(InputModes::INPCK) {
        false => Parity::None,
        true if settings.control_modes.contains(ControlModes::PARODD) => Parity::Odd,
        true => Parity::Even,
    };
    Line {
        baud: settings.output_speed(),
        parity,
        stop_bits: 1 + u8::from(settings.control_modes.contains(ControlModes::CSTOPB)),
    }
}
