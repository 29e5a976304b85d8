//! The native side of Busbench: what a page cannot do by itself.

mod bridge;
mod check;
mod files;
mod import;
#[cfg(unix)]
mod pty;
mod serve;
mod simulate;
mod tcp_server;

use clap::Parser;
use std::process::ExitCode;

/// An error is a sentence for the user.
type Result<T> = std::result::Result<T, String>;

#[derive(Parser)]
#[command(name = "busbench", version, about)]
enum Command {
    /// Serve the page on this computer, and bridge it to the network targets named here
    Serve(serve::Options),
    /// Offer simulated modules to other software, on a pty or as Modbus TCP
    Simulate(simulate::Options),
    /// Validate a site file, a description or a register list, and print what it says
    Check(check::Options),
    /// Make a description from a register list: CSV, TSV or XLSX
    Import(import::Options),
}

fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Serve(options) => block_on(serve::run(options)),
        Command::Simulate(options) => simulate::run(&options),
        Command::Check(options) => check::run(&options),
        Command::Import(options) => import::run(&options),
    };
    result
        .inspect_err(|cause| eprintln!("busbench: {cause}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn block_on(work: impl Future<Output = Result<()>>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|error| error.to_string())?;
    tokio::task::LocalSet::new().block_on(&runtime, work)
}
