//! What a panel says of its run.

use ble_des_core::{Actor, Duration, Instant};
use ble_gap::params::Until;
use ble_phy::Fate;
use ble_scenario::wording::{exact_time, grouped, time};
use ble_trace::Ending;

use super::marks::Marks;
use super::subject::Subject;

/// The lines of a run's caption.
pub(super) fn of(marks: &Marks<'_>, ending: Ending) -> Vec<String> {
    let result = result(marks, ending);
    let counts = counts(marks);
    match marks.subject {
        Subject::Device(_) if marks.setup.connects() => {
            let scope = if marks.cut.is_some() { "In the part that is drawn, " } else { "" };
            let failures = marks.attempts.failures().map(|failures| format!("{scope}{failures}"));
            let attempts = [marks.attempts.time_spent(), failures];
            let mut lines = vec![format!("{result}.")];
            lines.extend(attempts.into_iter().flatten());
            lines.push(format!("{counts}."));
            lines
        }
        Subject::Device(_) => vec![format!("{result}. {counts}.")],
        Subject::Nodes(_) => vec![format!("{result}."), format!("{counts}.")],
    }
}

fn result(marks: &Marks<'_>, ending: Ending) -> String {
    let setup = marks.setup;
    let after = ending.latency.map(|latency: Duration| {
        let is_drawn = Instant::ZERO + latency <= marks.end;
        format!("{}{}", time(latency.as_secs_f64(), 4), if is_drawn { " (dashed)" } else { "" })
    });
    let horizon = match ending.horizon == setup.horizon {
        true => exact_time(ending.horizon.as_secs_f64()),
        false => format!("its first {}", time(ending.horizon.as_secs_f64(), 3)),
    };
    let device = setup.peer(Actor::Device(ending.awaited));
    let by = ending.awaited_by.map(|scanner| setup.peer(Actor::Scanner(scanner)));
    let last = ending.way.last().map_or_else(String::new, |node| node.id.to_string());
    match (by, setup.until, after) {
        (_, Until::Delivered, Some(after)) => {
            format!("every node had the message after {after}; {last} came last")
        }
        (_, Until::Delivered, None) if ending.horizon == setup.horizon => {
            format!("the message missed some nodes, such as {last}")
        }
        (_, Until::Delivered, None) => format!("{last} did not have the message within {horizon}"),
        (Some(by), _, Some(after)) => {
            format!(
                "all pairs discovered after {after}; the last was when {by} discovered {device}"
            )
        }
        (Some(by), _, None) => {
            format!("not all pairs discovered within {horizon}; {by} had not discovered {device}")
        }
        (_, Until::All, Some(after)) => format!("all discovered after {after}; {device} came last"),
        (_, Until::All, None) => {
            format!("not all discovered within {horizon}; {device} was missing")
        }
        (_, Until::AllScanners, Some(after)) => {
            format!("discovered by every scanner after {after}")
        }
        (_, Until::AllScanners, None) => {
            format!("not discovered by every scanner within {horizon}")
        }
        (_, Until::Connected, Some(after)) => {
            format!("connected after {after}{}", marks.attempts.success(setup).unwrap_or_default())
        }
        (_, Until::Connected, None)
            if marks.cut.is_none() && marks.attempts.log.have_all_given_up() =>
        {
            format!("gave up after {}", time(marks.attempts.last_end().as_secs_f64(), 4))
        }
        (_, Until::Connected, None) => format!("not connected within {horizon}"),
        (.., Some(after)) => format!("discovered after {after}"),
        (.., None) => format!("not discovered within {horizon}"),
    }
}

fn counts(marks: &Marks<'_>) -> String {
    let drawn = time(marks.end.since(Instant::ZERO).as_secs_f64(), 3);
    let (pdus, unheard) = match marks.subject {
        Subject::Device(_) if marks.setup.connects() => {
            ("Advertising and scan PDUs", "with nobody listening")
        }
        Subject::Device(_) => ("PDUs", "with nobody listening"),
        Subject::Nodes(_) => ("PDUs from one of these nodes to another", "not listened to"),
    };
    let scope = match (marks.cut, &marks.subject) {
        (None, _) => format!("{pdus}:"),
        (Some(_), Subject::Device(_)) => format!("Only the first {drawn} is drawn:"),
        (Some(_), Subject::Nodes(_)) => format!("Only the first {drawn} is drawn. {pdus}:"),
    };
    let fates = [
        (Fate::NotListening, unheard),
        (Fate::Busy, "busy"),
        (Fate::TooWeak, "too weak"),
        (Fate::Collided, "collided"),
        (Fate::Lost, "lost"),
        (Fate::Received, "received"),
    ];
    let counts = fates.into_iter().filter_map(|(fate, words)| {
        let unmarked = if fate == Fate::NotListening { marks.unheard } else { 0 };
        let pdus = marks.pdus.iter().filter(|pdu| pdu.lane.is_channel());
        let count = unmarked + pdus.filter(|pdu| pdu.fate == fate).count();
        (count > 0 || !matches!(fate, Fate::Busy | Fate::TooWeak))
            .then(|| format!("{} {words}", grouped(count as u64)))
    });
    format!("{scope} {}", counts.collect::<Vec<_>>().join(", "))
}
