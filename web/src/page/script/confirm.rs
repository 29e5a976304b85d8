//! Questions about a unit, for a script, which has nobody to ask.

use crate::client::Client;
use busbench_master::{Code, ModuleId, Result};
use busbench_text::text;

/// Runs `write`. If the engine holds that back, and the unit turns out unchanged, it is run once
/// more, unless a stop has come meanwhile.
pub async fn write_confirmed<T>(
    client: Client,
    id: ModuleId,
    write: impl AsyncFn() -> Result<T>,
) -> Result<T> {
    let stops = client.stops();
    let result = write().await;
    if !may_repeat(client, id, &result).await? {
        return result;
    }
    if client.stops() != stops {
        return Err(Code::Cancelled.because(text!("unit-question.stopped")));
    }
    write().await
}

/// [`write_confirmed`] for a stop, which no other stop calls off.
pub async fn stop_confirmed(
    client: Client,
    id: ModuleId,
    stop: impl AsyncFn() -> Result<()>,
) -> Result<()> {
    let result = stop().await;
    if may_repeat(client, id, &result).await? {
        return stop().await;
    }
    result
}

async fn may_repeat<T>(client: Client, id: ModuleId, result: &Result<T>) -> Result<bool> {
    match result {
        Err(error) if error.code == Code::Unconfirmed => client.confirm_if_unchanged(id).await,
        _ => Ok(false),
    }
}
