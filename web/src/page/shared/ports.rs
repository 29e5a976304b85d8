//! The serial ports that the user has granted, and their names.

use crate::page::state::{Words, repeat_while_shown, tr};
use crate::worker::PortId;
use leptos::prelude::*;
use std::time::Duration;

const LISTED_EVERY: Duration = Duration::from_secs(1);

/// `None` where the browser has no Web Serial, or withholds it from an insecure page.
pub fn serial() -> Option<web_sys::Serial> {
    Some(window().navigator().serial()).filter(|serial| !serial.is_undefined())
}

/// Follows adapters as they are plugged in and out, while the calling component is shown.
pub fn watch_granted_ports() -> ReadSignal<Vec<PortId>> {
    let (granted, set_granted) = signal(Vec::new());
    repeat_while_shown(LISTED_EVERY, async move || {
        if let Some(serial) = serial() {
            let ports = PortId::granted(&serial).await;
            set_granted.try_set(ports.into_iter().map(|(id, _)| id).collect());
        }
        Ok(())
    });
    granted
}

/// Its place among the `granted` ports may have changed, which matters only among identical ones.
pub fn same_port(last: PortId, granted: &[PortId]) -> Option<PortId> {
    let identical: Vec<PortId> = granted
        .iter()
        .copied()
        .filter(|port| port.usb == last.usb)
        .collect();
    match identical[..] {
        [only] if last.usb.is_some() => Some(only),
        _ => identical.contains(&last).then_some(last),
    }
}

/// Identical adapters are numbered.
pub fn port_name(words: Words, port: PortId, granted: &[PortId]) -> String {
    let Some((vendor, product)) = port.usb else {
        return tr!(words, "welcome.port-number", number = port.index + 1);
    };
    let chip = match vendor {
        0x0403 => "FTDI",
        0x1A86 => "CH34x",
        0x10C4 => "CP210x",
        0x067B => "PL2303",
        _ => "USB",
    };
    let name = format!("{chip} {vendor:04X}:{product:04X}");
    let identical: Vec<&PortId> = granted.iter().filter(|own| own.usb == port.usb).collect();
    match identical.iter().position(|own| **own == port) {
        Some(position) if identical.len() > 1 => format!("{name} #{}", position + 1),
        _ => name,
    }
}
