//! A calibration whose meter is a script's function.

use crate::client::Client;
use busbench_master::{Code, Error, ModuleId, Operator, Record, Reply, Result, Step};
use busbench_text::text;
use futures_util::future;
use wasm_bindgen::JsValue;
use wasm_bindgen_futures::JsFuture;

/// The meter's name in the record, by which the script also knows its own questions.
const SCRIPTED_METER: &str = "busbench.calibrate";

pub async fn calibrate_with(
    client: Client,
    id: ModuleId,
    channel: u8,
    meter: &js_sys::Function,
) -> Result<Record> {
    let operator = Operator {
        meter: SCRIPTED_METER.into(),
        ..Operator::default()
    };
    let calibrate = async |operator| {
        let certificate = client.calibrate(id, vec![channel], operator).await?;
        Result::Ok(certificate.first().clone())
    };
    // The engine refuses a second procedure, and the first one's questions are not ours to answer.
    if client.next_question().await?.is_some() {
        return calibrate(operator).await;
    }
    let mut failure = None;
    let record = {
        let calibration = std::pin::pin!(calibrate(operator));
        let answering = std::pin::pin!(answer_questions(client, id, meter, &mut failure));
        match future::select(calibration, answering).await {
            future::Either::Left((record, _)) => record,
            future::Either::Right(((), calibration)) => calibration.await,
        }
    };
    // Any other error, such as settings that were not put back, matters more than the meter's.
    record.map_err(|error| failure.filter(|_| error.is_cancelled()).unwrap_or(error))
}

/// If the meter fails, this leaves the cause in `failure` and then cancels the calibration.
async fn answer_questions(
    client: Client,
    id: ModuleId,
    meter: &js_sys::Function,
    failure: &mut Option<Error>,
) {
    while let Ok(question) = client.next_question().await {
        let Some(guide) =
            question.filter(|guide| guide.module == id && guide.record.meter == SCRIPTED_METER)
        else {
            continue;
        };
        let reply = if guide.step == Step::Review {
            Ok(Reply::Save)
        } else {
            read_meter(meter).await
        };
        match reply {
            Ok(reply) => {
                client.reply(guide.question, reply).await.ok();
            }
            Err(error) => {
                *failure = Some(error);
                client.cancel_guide().await.ok();
                return;
            }
        }
    }
}

async fn read_meter(meter: &js_sys::Function) -> Result<Reply> {
    let reading = match meter.call0(&JsValue::NULL) {
        Ok(reading) => JsFuture::from(js_sys::Promise::resolve(&reading)).await,
        thrown => thrown,
    };
    match reading.as_ref().map(JsValue::as_f64) {
        Ok(Some(reading)) if reading.is_finite() => Ok(Reply::Reading(reading.into())),
        Ok(_) => Err(Code::Mismatch.because(text!("script.meter-not-number"))),
        Err(error) => Err(Code::Mismatch.because(text!(
            "script.meter-failed",
            detail = crate::describe_exception(error)
        ))),
    }
}
