//! A point's simulated and predicted figures as JSON, which the outputs write and `tune` looks its
//! keys up in.

use ble_analytic::{Prediction, Share};
use ble_des_core::Duration;
use serde_json::{Value as Json, json};

use super::{AttemptFailure, Simulated};

/// A point's `simulated`.
pub fn simulated(runs: &Simulated) -> Json {
    let mut figures = json!(runs);
    // Every cause is listed, so that a column of the CSV has the same one at every point.
    if let Some(connection) = &runs.connection {
        let failed = |cause| match connection.failures.iter().find(|it| it.cause == cause) {
            Some(failed) => json!(failed),
            None => {
                json!({"cause": cause, "mean_attempts": 0.0, "time_s": connection.time.map(|_| 0.0)})
            }
        };
        figures["connection"]["failures"] = AttemptFailure::ALL.map(failed).into();
    }
    figures
}

/// A point's `predicted`, without its map.
pub fn predicted(predicted: &Prediction, deadlines: &[Duration]) -> Json {
    let times = || deadlines.iter().map(|time| time.as_secs_f64());
    let share =
        |(time, it): (f64, Share)| json!({"t_s": time, "share": it.share, "share_error": it.error});
    let within = times().zip(predicted.shares_within()).map(share);
    let gaps = predicted.gaps.as_ref().map(|gaps| {
        let within = times().zip(gaps.within.iter().copied()).map(share);
        let [p50, p90, p99] = gaps.quantiles_s;
        json!({
            "p50_s": p50,
            "p90_s": p90,
            "p99_s": p99,
            "within": within.collect::<Vec<_>>(),
            "quantiles": gaps.quantiles,
            "longer": gaps.longer,
            "timeouts": gaps.timeouts,
            "unknown_rates": gaps.unknown_rates,
        })
    });
    let found = times().zip(&predicted.found).map(|(time, it)| {
        json!({"t_s": time, "share": it.all.share, "share_error": it.all.error, "by_group": it.by_group})
    });
    let listed = |items: Vec<Json>| Some(items).filter(|items| !items.is_empty());
    let by_scanner = |of: fn(&Share) -> f64| {
        listed(predicted.by_scanner.iter().map(|it| of(it).into()).collect())
    };
    let mut figures = json!({
        "method": predicted.method,
        "exact": predicted.exact,
        "tolerance": predicted.tolerance,
        "mean_s": predicted.mean_s,
        "std_dev_s": predicted.std_dev_s,
        "closed_form_mean_s": predicted.closed_form_mean_s,
        "p50_s": predicted.p50_s,
        "p90_s": predicted.p90_s,
        "p99_s": predicted.p99_s,
        "worst_s": predicted.worst_s,
        "undiscovered": predicted.undiscovered,
        "persistent_collision": predicted.persistent_collision,
        "within": within.collect::<Vec<_>>(),
        "events_heard": predicted.events_heard,
        "events_heard_error": predicted.events_heard.map(|_| predicted.events_heard_error),
        "messages_heard": predicted.messages_heard.map(|it| it.share),
        "messages_heard_error": predicted.messages_heard.map(|it| it.error),
        "by_scanner": by_scanner(|it| it.share),
        "by_scanner_error": by_scanner(|it| it.error),
        "gaps": gaps,
        "found": listed(found.collect()),
        "band": predicted.band,
        "left_out": predicted.left_out,
        "undiscovered_error": predicted.undiscovered_error,
        "unknown_tail": predicted.unknown_tail,
        "quantiles": predicted.quantiles,
    });
    if let Some(connection) = predicted.connection {
        figures["connection"] = json!({
            "requests_failed": connection.requests_failed,
            "requests_failed_error": connection.requests_failed_error,
            "mean_attempts": connection.mean_attempts,
            "gave_up": connection.gave_up,
            "time": connection.time,
        });
    }
    figures
}
