//! `busbench simulate`.

use crate::files::{self, Descriptions, english};
use crate::{Result, tcp_server};
use busbench_link::{Clock, Instant, Task};
use busbench_makers::{Makers, demo};
use busbench_master::Site;
use busbench_sim::Fault;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

#[derive(clap::Args)]
pub struct Options {
    /// A site file [default: one of every built-in model]
    site: Option<PathBuf>,
    #[command(flatten)]
    descriptions: Descriptions,
    /// Be a Modbus TCP server, not a pty. A bare port listens on loopback
    #[arg(long, value_name = "[ADDRESS:]PORT", value_parser = listening_address)]
    tcp: Option<SocketAddr>,
    /// Act as a real line behind this adapter: the pty's rate must match, and bytes take their time
    #[arg(long, conflicts_with = "tcp")]
    adapter: Option<Adapter>,
    /// Act as a gateway that serves one request at a time, and waits this long for an absent unit
    #[arg(long, value_name = "MILLISECONDS", requires = "tcp")]
    gateway_wait: Option<u16>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Adapter {
    /// Hands bytes over every millisecond
    Fast,
    /// Hands bytes over every 16 ms
    Ftdi,
}

fn listening_address(text: &str) -> std::result::Result<SocketAddr, std::net::AddrParseError> {
    text.parse()
        .map(|port| (Ipv4Addr::LOCALHOST, port).into())
        .or_else(|_| text.parse())
}

struct SystemClock(std::time::Instant);

impl Clock for SystemClock {
    fn now(&self) -> Instant {
        Instant::default() + self.0.elapsed()
    }

    fn unix_ms(&self) -> u64 {
        SystemTime::UNIX_EPOCH
            .elapsed()
            .map_or(0, |time| time.as_millis() as u64)
    }

    fn sleep_until(&self, deadline: Instant) -> Task<'_, ()> {
        Box::pin(tokio::time::sleep_until(
            (self.0 + Duration::from_micros(deadline.0)).into(),
        ))
    }
}

pub fn run(options: &Options) -> Result<()> {
    let (catalog, clock) = (
        options.descriptions.catalog()?,
        Rc::new(SystemClock(std::time::Instant::now())),
    );
    let bus = Rc::new(Makers::built_in().simulator(clock.clone(), clock.unix_ms()));
    match &options.site {
        None => demo::add_modules(&bus, &catalog),
        Some(path) => {
            let site = files::read(path, |bytes| Site::from_file(bytes, &catalog))?;
            for (description, saved) in site.described(&catalog) {
                bus.add_configured(description, saved.station, &saved.settings);
            }
        }
    }
    bus.set_fault(Fault::SlowAdapter, options.adapter == Some(Adapter::Ftdi));
    let mut addresses = Vec::new();
    for (id, model, _) in bus.panel(None).modules {
        let Some(mut module) = bus.module(id) else {
            continue;
        };
        if options.tcp.is_some() {
            module.preset("line.protocol", "modbus").power_cycle();
        }
        let station = module.station();
        if options.adapter.is_none() && addresses.contains(&(station.protocol, station.address)) {
            return Err(format!(
                "two modules have address {}, and here no rate tells them apart.",
                station.address
            ));
        }
        addresses.push((station.protocol, station.address));
        println!("{} at {station}", english(&model.into()));
    }
    match options.tcp {
        Some(address) => {
            let wait = Duration::from_millis(options.gateway_wait.unwrap_or(0).into());
            crate::block_on(tcp_server::serve(bus, address, wait))
        }
        #[cfg(unix)]
        None => crate::pty::serve(&bus, options.adapter.is_some())
            .map_err(|error| format!("the pty failed: {error}")),
        #[cfg(not(unix))]
        None => Err("this system has no ptys. Use --tcp.".into()),
    }
}
