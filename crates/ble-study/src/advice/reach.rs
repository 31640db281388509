//! Why a device may never be heard, however long a run is.

use ble_des_core::{Actor, Instant};
use ble_gap::host::limits;
use ble_gap::params::{Advertiser, Deafness, Openings, Place, Scanner, Setup, Until};
use ble_phy::airtime::{CONNECT_IND, T_IFS};
use ble_phy::{Dbm, Decibels, Metres, Phy, Scatter};
use ble_scenario::wording::counted;
use ble_scenario::{deafness, spelled};

use super::link::RARE;
use super::words::{placed_scanner_name, scanner_name};
use crate::audibility::most_cases;
use crate::spots::{self, Spot};
use crate::{nodes, stages};

/// The most that the target's median strength at a scanner can ever be.
fn strongest(setup: &Setup, scanner: &Scanner) -> Dbm {
    let target = &setup.target;
    let Some(place) = &target.place else { return target.rssi.bounds().1 };
    let (own, own_radius) = place.region(0).outline();
    let (other, other_radius) = scanner.region().outline();
    let gap = |low: Metres, high: Metres| (low.0 - high.0).max(0.0);
    // Motion closes a gap on the side that it leads to.
    let speed = target.speed.relative_to(scanner.speed).metres_a_second;
    let ahead = if speed > 0.0 { 0.0 } else { gap(other.low.x, own.high.x) };
    let behind = if speed < 0.0 { 0.0 } else { gap(own.low.x, other.high.x) };
    let across = gap(other.low.y, own.high.y) + gap(own.low.y, other.high.y);
    let level = ((ahead + behind).hypot(across) - own_radius.0 - other_radius.0).max(0.0);
    setup.path_loss.median(target.tx_power, Metres(level.hypot(own.low.z.0 - other.low.z.0)))
}

/// Whether a run cannot end if these scanners miss a device. Pairs need every node's scanner.
fn is_defeated(setup: &Setup, fails: impl Fn(&Scanner) -> bool) -> bool {
    match setup.measures_pairs() {
        true => setup.scanners[setup.plain_scanners().len()..].iter().any(fails),
        false => setup.is_defeated(fails),
    }
}

/// How far chance is likely to move a device's strength, at the most.
fn luck(device: &Advertiser, deviation: f64) -> f64 {
    if device.place.is_some() { RARE * deviation } else { 0.0 }
}

/// A sentence on a target that cannot be heard at all.
pub(super) fn inaudible(setup: &Setup) -> Option<String> {
    let (target, path_loss) = (&setup.target, setup.path_loss);
    let is_steered = setup.nodes.iter().any(|group| group.host.is_some() && group.scanning() > 0);
    let is_deaf = |scanner: &Scanner| {
        // A protocol may open any window.
        let own = scanner.openings();
        let window = if is_steered { limits::DURATION } else { own.window };
        scanner.never_hears(target, Openings { window, ..own })
            || scanner.initiating().is_some_and(|it| it.never_hears(target, it.openings()))
    };
    let best = |scanner: &Scanner| strongest(setup, scanner);
    let luck = Decibels(luck(target, path_loss.shadowing.0 + path_loss.fading.0));
    let phy = target.weakest_phy();
    let is_far = |scanner: &Scanner| !scanner.receiver().senses(best(scanner) + luck, phy);
    if !setup.is_defeated(|scanner| is_deaf(scanner) || is_far(scanner)) {
        return unanswerable(setup);
    }
    let by = match setup.until {
        Until::AllScanners => " by every scanner",
        Until::Connected => " by an initiator",
        _ => "",
    };
    let scanners = || stages::awaited(setup);
    let mismatch = scanners().find_map(|(place, scanner)| {
        let cause = match scanner.deafness(target)? {
            Deafness::OtherPhy => "the PHY",
            Deafness::Legacy => "its AUX packets",
        };
        let why = deafness(scanner, target)?;
        Some(format!("{cause}: for {}, {why}", scanner_name(setup, place)))
    });
    if let Some(cause) = mismatch.as_ref().filter(|_| setup.is_deaf_to(target)) {
        return Some(format!("The target can never be heard{by}. The cause is {cause}"));
    }
    // The worst is the weakest where every scanner must hear, and otherwise the one that comes nearest.
    let sign = if setup.until == Until::AllScanners { -1.0 } else { 1.0 };
    let far =
        scanners().filter(|(_, scanner)| is_far(scanner) && scanner.deafness(target).is_none());
    let others = match far.clone().count() {
        several @ 2.. if setup.until == Until::AllScanners => {
            format!(" It is out of range of {} in all.", counted(several as u64, "scanner"))
        }
        _ => String::new(),
    };
    let far = far.max_by(|a, b| (sign * best(a.1).0).total_cmp(&(sign * best(b.1).0)));
    let said = match far {
        Some((place, scanner)) => format!(
            "The target is too weak to be heard{by}, since it is out of range of {}: {}{others}",
            placed_scanner_name(setup, place),
            weakness(target, scanner, best(scanner)),
        ),
        None if target.extended.is_some() => format!(
            "The target can never be heard{by}: a window must hold its PDU of {}, and the time between pauses its packet of {}, with a `loss` below 1.",
            spelled(target.airtime),
            spelled(target.longest_packet()),
        ),
        None => format!(
            "The target can never be heard{by}: a scanner must listen for at least its airtime of {}, with a `loss` below 1.",
            spelled(target.airtime)
        ),
    };
    Some(said + &mismatch.map_or_else(String::new, |cause| format!(" Another cause is {cause}")))
}

/// A sentence on initiators whose pauses leave no room for a PDU and their request.
fn unanswerable(setup: &Setup) -> Option<String> {
    let needed = setup.target.airtime + T_IFS + CONNECT_IND;
    let is_cut = |scanner: &Scanner| scanner.openings().pauses_cut(needed);
    (setup.connects() && is_defeated(setup, is_cut)).then(|| {
        format!(
            "No connection request can ever be sent: the time between an initiator's pauses must hold the target's PDU and the request, which take {}.",
            spelled(needed)
        )
    })
}

/// Holds a device's strength against a scanner's sensitivity, and says what to do.
pub(super) fn weakness(device: &Advertiser, scanner: &Scanner, level: Dbm) -> String {
    let phy = device.weakest_phy();
    let on = if phy == Phy::Le1M { String::new() } else { format!(" on {phy}") };
    let sensitivity = scanner.receiver().sensitivity(phy).unwrap_or_default();
    let primary = device.primary_phy();
    let secondary = match phy != primary && scanner.receiver().senses(level, primary) {
        true => format!(
            " The PHY of its AUX packets is what falls short: `secondary: {primary}` would reach."
        ),
        false => String::new(),
    };
    format!(
        "it arrives at {:.1} dBm, and the `sensitivity`{on} is {}.{secondary} {}",
        level.0,
        sensitivity.0,
        stronger(device),
    )
}

fn stronger(device: &Advertiser) -> &'static str {
    match &device.place {
        None => "Raise its `rssi`.",
        Some(Place::Grid(_) | Place::Listed(_) | Place::Scattered(_, Scatter::Area(_))) => {
            "Put a scanner nearer, or raise its `tx_power`."
        }
        Some(_) => "Bring it nearer, or raise its `tx_power`.",
    }
}

/// Why a longer horizon cannot discover the runs that are left, range aside.
pub(super) fn hopeless(setup: &Setup) -> Option<String> {
    // A protocol can learn of what it cannot hear, and decides for itself when to send.
    if setup.has_protocol() {
        return None;
    }
    // When a schedule falls silent depends on its code, which a merge does not have.
    let is_over = |silent| silent <= setup.horizon && !setup.has_custom_schedule();
    if setup.silent_after().is_some_and(is_over) {
        return Some("The message had ended by then, so a longer horizon cannot help.".to_owned());
    }
    let has_ended =
        |device: &Advertiser| device.silent_after(device.adv_interval()).is_some_and(is_over);
    if setup.connects() && has_ended(&setup.target) {
        return Some("The target falls silent after its only message, so a longer horizon is unlikely to help.".to_owned());
    }
    if setup.sought().any(has_ended) {
        return Some(
            "A device whose only message went unheard is never found, however long the horizon."
                .to_owned(),
        );
    }
    let is_taken = |group| nodes::kept_share(setup, group) == 0.0;
    let taken: Vec<_> = setup.nodes.iter().map(is_taken).collect();
    let never_listens = |scanner: &Scanner| {
        let node = scanner.shares.and_then(|own| setup.node_of(Actor::Device(own)));
        node.is_some_and(|it| scanner.burst.is_none() && taken[it.group])
    };
    if is_defeated(setup, never_listens) {
        return Some("Own events leave no time to listen, however long the horizon.".to_owned());
    }
    if setup.measures_pairs() && setup.deaf_pairs() > 0 {
        return Some(format!(
            "However long the horizon, {} can never be found: see the scanners' `phy` and `aux_slots`.",
            counted(setup.deaf_pairs(), "pair")
        ));
    }
    if setup.sought().any(|device| setup.is_deaf_to(device)) {
        return Some(
            "No scanner can ever hear one of the groups: see the scanners' `phy` and `aux_slots`."
                .to_owned(),
        );
    }
    let keeps_step = |device: &Advertiser| device.delay_choices() == 1 && device.clock_ppm.0 == 0.0;
    if setup.sought().any(keeps_step)
        && setup.groups().any(|it| it.advertiser.extended.is_some() && keeps_step(&it.advertiser))
    {
        return Some("A periodic neighbour's AUX packets can keep a scanner away from every event of a periodic device, however long the horizon. A random delay, or a real `clock_ppm`, frees it.".to_owned());
    }
    let cannot_ask = |device: &Advertiser| {
        let is_faint = |spot: &Spot<'_>, scanner: &Scanner| {
            let less = Decibels(scanner.tx_power.0 - device.tx_power.0);
            let awaits_response = device.scan_response.is_some() && scanner.awaits_responses();
            (awaits_response || scanner.connect.is_some())
                && less.0 < 0.0
                && may_be_weak(setup, spot, scanner, less)
        };
        device.place.is_some() && is_defeated_somewhere(setup, device, is_faint)
    };
    setup.sought().any(cannot_ask).then(|| {
        "A scanner's requests may be too weak to be answered: raise its `tx_power`.".to_owned()
    })
}

/// Whether a device can be at a spot where a run cannot end, if these scanners miss it.
fn is_defeated_somewhere(
    setup: &Setup,
    device: &Advertiser,
    fails: impl Fn(&Spot<'_>, &Scanner) -> bool,
) -> bool {
    let scanners_vary = setup.scanners.iter().any(|it| spots::is_sampled(setup, it));
    let spots = spots::of(setup, device, most_cases(setup), scanners_vary);
    spots.iter().any(|spot| is_defeated(setup, |scanner| fails(spot, scanner)))
}

/// Whether shadowing can leave a signal too weak between a spot and a scanner, from the horizon on.
/// It is sent with so much `more` than the device's power.
fn may_be_weak(setup: &Setup, spot: &Spot<'_>, scanner: &Scanner, more: Decibels) -> bool {
    let luck = Decibels(-luck(spot.device, setup.path_loss.shadowing.0));
    let station = spot.station(scanner, 0);
    let nearest = spot.nearest_time(station, ble_scenario::limits::HORIZON);
    let level = spot.level(station, nearest.max(Instant::ZERO + setup.horizon));
    !scanner.receiver().senses(level + more + luck, spot.device.weakest_phy())
}

/// Says so if range may keep runs from being discovered later. `is_news` if nothing has named range yet.
pub(super) fn out_of_range(setup: &Setup, is_news: bool) -> Option<String> {
    let may_be_far = |device: &&Advertiser| {
        let is_weak =
            |spot: &Spot<'_>, scanner: &Scanner| may_be_weak(setup, spot, scanner, Decibels(0.0));
        is_defeated_somewhere(setup, device, is_weak)
    };
    let device = setup.sought().find(may_be_far).filter(|_| !setup.has_protocol())?;
    let spots = spots::of(setup, device, most_cases(setup), false);
    let end = Instant::ZERO + setup.horizon;
    let is_nearing = |scanner: &Scanner| {
        spots.iter().any(|spot| {
            spot.nearest_time(spot.station(scanner, 0), ble_scenario::limits::HORIZON) > end
        })
    };
    let mut passing = stages::awaited(setup)
        .filter(|(_, scanner)| device.place.is_some() && scanner.speed != device.speed);
    if passing.clone().any(|(_, scanner)| is_nearing(scanner)) {
        return None;
    }
    let is_target = setup.has_target() && std::ptr::eq(device, &setup.target);
    Some(match passing.next() {
        None if !is_news => "Waiting does little for that.".to_owned(),
        None => format!(
            "A device may be too weak at this range, and waiting does little for that. {}",
            stronger(device)
        ),
        Some(_) => format!(
            "{} is leaving the scanners' range by then, so it needs a shorter interval or more `tx_power`.",
            if is_target { "The target" } else { "A device" }
        ),
    })
}
