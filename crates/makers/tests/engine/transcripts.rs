//! The simulator takes its registers from the same descriptions as the master, so it cannot show a
//! wrong one. Each maker's `transcripts.toml` therefore pins frames worked out from the manuals.
//! `docs/adding-a-device.md` gives the format.

use crate::bench::*;
use busbench_devices::Value;
use busbench_master::{Motion, Result};
use busbench_protocol::{Protocol, Station};
use busbench_text::document::{Item, Node};
use std::path::Path;

const BAUD: u32 = 115_200;

#[test]
fn every_maker_has_transcripts_and_the_engine_sends_what_they_say() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut folders = 0;
    for folder in source
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        // The library has real answers in tests of its own.
        .filter(|path| path.is_dir() && !path.ends_with("library"))
    {
        let path = folder.join("transcripts.toml");
        let text = std::fs::read_to_string(&path)
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        for module in Node::parse(&text)
            .unwrap()
            .require("module")
            .unwrap()
            .items()
        {
            bench(async |bench| {
                if let Err(error) = replay(bench, module, &path).await {
                    panic!(
                        "{}:{}: {}",
                        path.display(),
                        module.line,
                        english(&error.text)
                    );
                }
            });
        }
        folders += 1;
    }
    assert!(folders > 0);
}

async fn replay(bench: &Bench, module: &Node, path: &Path) -> Result<()> {
    module.only(&["model", "protocol", "address", "preset", "steps"])?;
    let protocol = module
        .optional("protocol", Node::text)?
        .map_or(Protocol::Modbus, |name| Protocol::from_name(name).unwrap());
    let station = at(protocol, module.require("address")?.whole()?, BAUD);
    let presets = module.get("preset").map(Node::leaves).unwrap_or_default();
    let set_up = |simulated: &mut busbench_sim::Module| {
        for (key, node) in presets {
            simulated.preset(&key, value(node));
        }
    };
    let unit = bench
        .attach_with(module.require("model")?.text()?, station, set_up)
        .await;
    for step in module.require("steps")?.items() {
        take(bench, unit, station, step).await?;
        let sent: Vec<String> = bench
            .sent_writes()
            .iter()
            .map(|frame| as_written(frame, protocol))
            .collect();
        let expected: Vec<&str> = step
            .require("sends")?
            .items()
            .iter()
            .map(|frame| frame.text().unwrap())
            .collect();
        assert_eq!(sent, expected, "{}:{}", path.display(), step.line);
    }
    Ok(())
}

async fn take(bench: &Bench, unit: Unit, station: Station, step: &Node) -> Result<()> {
    if let Some(key) = step.optional("set", Node::text)? {
        // What is learnt at the first use may take selectors, which are no part of the step.
        bench.get(unit, key).await?;
        bench.clear_traffic();
        return bench
            .set(unit, key, value(step.require("to")?))
            .await
            .map(drop);
    }
    bench.clear_traffic();
    if let Some(command) = step.optional("run", Node::text)? {
        bench.command(unit.id, command).await
    } else if let Some(steps) = step.optional("move", Node::number)? {
        bench
            .move_motor(unit.id, Motion::By(steps), step.require("hz")?.number()?)
            .await
    } else if let Some(immediate) = step.optional("stop", Node::flag)? {
        bench.stop_motor(unit.id, immediate).await
    } else {
        let (address, baud) = (
            step.require("relocate")?.whole()?,
            step.require("baud")?.whole()?,
        );
        bench
            .relocate(unit.id, at(station.protocol, address, baud))
            .await
            .map(drop)
    }
}

fn value(node: &Node) -> Value {
    match node.item {
        Item::Number(number) => number.into(),
        Item::Flag(flag) => flag.into(),
        _ => node.text().unwrap().into(),
    }
}

/// A frame in hex, as a transcript has it: DCON as its text, and the others without their CRC.
fn as_written(frame: &str, protocol: Protocol) -> String {
    let bytes: Vec<&str> = frame.split(' ').collect();
    if protocol != Protocol::Dcon {
        return bytes[..bytes.len() - 2].join(" ");
    }
    let text: String = bytes
        .iter()
        .map(|byte| char::from(u8::from_str_radix(byte, 16).unwrap()))
        .collect();
    text.strip_suffix('\r')
        .expect("a DCON frame ends with CR")
        .into()
}
