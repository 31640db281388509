//! What to say of runs in which every initiator has used all its attempts.

use ble_gap::AttemptFailure;
use ble_scenario::wording::percent;

use crate::results::PointResult;
use crate::stages;

const MORE_ATTEMPTS: &str = "Allow more `attempts`, as an app does that tries again.";
const MORE_TIME: &str =
    "Lengthen the `timeout`, shorten the target's interval, or allow more `attempts`.";
/// A prediction is never certain, so a share above this is given in words.
const NEARLY_ALL: f64 = 0.9999;

/// A word on those runs, with what ended most attempts.
pub(super) fn advice(result: &PointResult) -> Option<String> {
    let share = Some(result.gave_up()).filter(|share| *share > 0.0)?;
    let (how_many, verb) = match result.simulated {
        Some(_) => (percent(share, 1), "gave up"),
        None if share > NEARLY_ALL => ("Nearly all".to_owned(), "give up"),
        None => (percent(share, 1), "give up"),
    };
    let whose = match stages::initiators(&result.point.setup).nth(1) {
        Some(_) => "every initiator's",
        None => "the initiator's",
    };
    Some(format!(
        "{how_many} of the runs {verb}, with {whose} `attempts` used up. The mean leaves them out, and a longer horizon cannot help. {}",
        cause(result).unwrap_or_else(|| predicted_remedy(result).to_owned()),
    ))
}

/// The commonest end of a failed attempt, and what to do about it.
fn cause(result: &PointResult) -> Option<String> {
    let failures = &result.simulated.as_ref()?.connection.as_ref()?.failures;
    let all: f64 = failures.iter().map(|it| it.mean_attempts).sum();
    let worst = failures.iter().max_by(|a, b| a.mean_attempts.total_cmp(&b.mean_attempts))?;
    let has_messages = result.point.setup.target.messages.is_some();
    let (how, remedy) = match worst.cause {
        AttemptFailure::TimedOut if has_messages => (
            "timed out",
            "The target is silent after its message: send more events, or allow more `attempts`.",
        ),
        AttemptFailure::TimedOut => ("timed out", MORE_TIME),
        AttemptFailure::ScanRequest => ("met a scan request", MORE_ATTEMPTS),
        AttemptFailure::OtherInitiator => {
            ("met another initiator's request", "Let only one of them connect at a time.")
        }
        AttemptFailure::Collided => ("had their request destroyed by the crowd", MORE_ATTEMPTS),
        AttemptFailure::Lost => ("had their request fall to the `loss`", MORE_ATTEMPTS),
        AttemptFailure::TooWeak => (
            "had a request that was too weak for the target",
            "Bring the initiator nearer, or raise its `tx_power`.",
        ),
        AttemptFailure::NoAnswer => ("got no answer on the new link", MORE_ATTEMPTS),
        _ => return None,
    };
    Some(format!(
        "Of the attempts that failed, {} {how}. {remedy}",
        percent(worst.mean_attempts / all, 0)
    ))
}

/// A prediction has no causes. But what failed requests cannot account for is due to time-outs.
fn predicted_remedy(result: &PointResult) -> &'static str {
    let failed = result.predicted.as_ref().and_then(|it| it.connection?.requests_failed);
    let failed = failed.unwrap_or(0.0);
    let timed_out = result.gave_up() - failed;
    if timed_out > failed { MORE_TIME } else { MORE_ATTEMPTS }
}

/// A word on a protocol that has `connect`, and never asked for it.
pub(super) fn never_asked(result: &PointResult) -> Option<String> {
    let setup = &result.point.setup;
    let connection = result.simulated.as_ref()?.connection.as_ref()?;
    let are_steered = stages::initiators(setup).all(|it| it.has_protocol(setup));
    (connection.mean_attempts == 0.0 && are_steered).then(|| {
        "No run had an attempt to connect. Under a protocol, a node makes one only when the protocol calls `connect`.".to_owned()
    })
}
