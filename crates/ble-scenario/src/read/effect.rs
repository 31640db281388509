//! Finds the fields that change nothing at any point.

use std::collections::BTreeMap;

use ble_des_core::Duration;
use ble_gap::params::{
    Address, Advertiser, AuxScan, ChannelOrder, Connectable, Interval, Intervals, Mode, NodeGroup,
    ScanKind, Scanner, Setup, Until, Yields,
};
use ble_phy::{Locking, Position};

use super::radio::ENERGY_FIELDS;
use super::radios::Entries;
use super::scanner::OWN_WINDOWS;
use super::{PLACE_FIELDS, Place, Reader};
use crate::syntax::Node;
use crate::value::{Value, keyword};

/// What a field does at one point, unless it has its default there.
#[derive(Clone, Copy)]
enum Effect {
    Some,
    /// For this reason.
    None(&'static str),
}

/// Whether each field has had an effect yet.
#[derive(Default)]
pub(super) struct Effects(BTreeMap<Place, Effect>);

impl Effects {
    pub(super) fn warnings(self) -> impl Iterator<Item = (Place, String)> {
        self.0.into_iter().filter_map(|(place, effect)| {
            let Effect::None(why) = effect else { return None };
            let warning = format!("`{}` has no effect {why}.", place.2);
            Some((place, warning))
        })
    }
}

const NO_CROWD: &str = "without a `crowd`";
const NOT_PLACED: &str =
    "unless a device has a `position`, a `distance` or a `radius`, or another place";
const NO_BURST: &str = "without a `burst`, or `messages` that are sent only once";
const NOT_SCANNABLE: &str = "unless a device has a `scan_response`";

/// The first of some reasons that holds, for a field that `is_set` to other than its default.
fn effect(is_set: bool, reasons: &[(bool, &'static str)]) -> Option<Effect> {
    let reason = reasons.iter().find(|(holds, _)| *holds);
    is_set.then(|| reason.map_or(Effect::Some, |(_, why)| Effect::None(why)))
}

/// Whether the windows that a scanner is charged for begin with a burst.
fn has_burst(scanner: &Scanner) -> bool {
    scanner.connect.map_or(scanner.burst, |connect| connect.burst).is_some()
}

fn is_word(value: &Node, word: &str) -> bool {
    value.text().and_then(keyword) == Some(word)
}

/// What the rest of a point allows a field to do.
#[derive(Clone, Copy)]
struct Room {
    has_overlaps: bool,
    has_capture: bool,
    has_active_scanner: bool,
    has_scannable: bool,
    has_extended: bool,
    has_sensitivity: bool,
    is_placed: bool,
}

impl Room {
    fn scanner(self, name: &str, value: &Node, it: &Scanner) -> Option<Effect> {
        let passive = (it.kind == ScanKind::Passive, "without `active: true`");
        let not_extended = (!self.has_extended, "unless a device is `extended`");
        let only_initiates = it.connect.is_some_and(|it| it.address == Address::Known);
        match name {
            "bursts_per_day" => effect(!value.is_none(), &[(!has_burst(it), NO_BURST)]),
            "active" | "starts" if only_initiates => effect(
                is_word(value, "true") || is_word(value, "Earlier"),
                &[(true, "on a scanner with no `window` of its own, which only initiates")],
            ),
            "tx_power" if it.connect.is_some() => {
                effect(it.tx_power.0 != 0.0, &[(!self.is_placed, NOT_PLACED)])
            }
            "switch_gap"
                if it
                    .initiating()
                    .is_some_and(|it| it.listening() < it.window || it.burst.is_some()) =>
            {
                Some(Effect::Some)
            }
            "capture_margin"
                if self.is_placed
                    && it.capture_margin == it.clone().among_placed().capture_margin =>
            {
                None
            }
            "capture_margin" => {
                effect(it.capture_margin.is_some(), &[(!self.has_overlaps, NO_CROWD)])
            }
            "active" => {
                effect(it.kind == ScanKind::Active, &[(!self.has_scannable, NOT_SCANNABLE)])
            }
            "reports" => effect(
                is_word(value, "OnAdvertisement"),
                &[passive, (!self.has_scannable, NOT_SCANNABLE)],
            ),
            "back_off" => {
                effect(is_word(value, "false"), &[passive, (!self.has_scannable, NOT_SCANNABLE)])
            }
            "position" => {
                effect(it.position != Position::default(), &[(!self.is_placed, NOT_PLACED)])
            }
            "radius" | "area" | "positions" => {
                effect(!value.is_none(), &[(!self.is_placed, NOT_PLACED)])
            }
            "speed" => effect(!it.speed.is_still(), &[(!self.is_placed, NOT_PLACED)]),
            "tx_power" => effect(
                it.tx_power.0 != 0.0,
                &[(!self.is_placed, NOT_PLACED), passive, (!self.has_scannable, NOT_SCANNABLE)],
            ),
            // Among placed devices it is the default.
            "locks" if !self.is_placed => effect(
                it.locks == Locking::Locks,
                &[
                    (!self.has_overlaps, NO_CROWD),
                    (
                        it.capture_margin.is_none(),
                        "without a `capture_margin`, since any overlap destroys a PDU",
                    ),
                ],
            ),
            "aux_slots" => effect(
                Value::of(value) != Value::Integer(AuxScan::default().slots.into())
                    && !value.is_none(),
                &[not_extended],
            ),
            "aux_guard" => effect(
                Value::of(value) != Value::Duration(AuxScan::default().guard) && !value.is_none(),
                &[not_extended, (it.aux.slots == 0, "with `aux_slots: 0`")],
            ),
            "switch_gap" => effect(
                it.switch_gap > Duration::ZERO,
                &[(
                    it.listening() == it.window && it.burst.is_none(),
                    "while the scanner rests for longer between its windows",
                )],
            ),
            _ => None,
        }
    }

    fn node(
        self,
        name: &str,
        value: &Node,
        setup: &Setup,
        it: &NodeGroup,
        usual: &Advertiser,
    ) -> Option<Effect> {
        let one_role =
            (!it.has_both_roles(), "unless the node has both an `advertiser` and a `scanner`");
        match (name, setup.advertisers_of(it)) {
            // A protocol's events wait for it.
            ("guard", Some(_)) if it.host.is_some() => Some(Effect::Some),
            ("guard", _) => effect(it.guard != NodeGroup::DEFAULT_GUARD, &[one_role]),
            ("yields", _) => effect(it.yields == Yields::Window, &[one_role]),
            ("parameters", _) => {
                effect(!value.is_none(), &[(!it.has_custom_protocol(), "without a `protocol`")])
            }
            ("warm_up", _) => {
                effect(!value.is_none(), &[(it.host.is_none(), "without a `protocol` or a `mesh`")])
            }
            ("mesh", _) => effect(
                !value.is_none(),
                &[(
                    !setup.delivers() && setup.background_rate() == 0.0,
                    "but to silence its nodes, unless it has an `every` or `until` is `Delivered`",
                )],
            ),
            ("bursts_per_day", _) if setup.scanner_of(it).is_some_and(has_burst) => {
                effect(!value.is_none(), &[(it.host.is_some(), "with a `protocol` or a `mesh`")])
            }
            ("rssi" | "tx_power" | "bursts_per_day" | "scanned_share", Some(group)) => {
                let device = Advertiser { radio: it.radio, ..group.advertiser.clone() };
                self.advertiser(name, value, &device, usual)
            }
            ("bursts_per_day", None) => effect(!value.is_none(), &[(true, NO_BURST)]),
            ("rssi" | "scanned_share", None) => {
                effect(!value.is_none(), &[(true, "without an `advertiser`")])
            }
            (_, None) if PLACE_FIELDS.contains(&name) => effect(
                !value.is_none(),
                &[(!self.is_placed, "unless a device that advertises has a place too")],
            ),
            ("tx_power", None) => self.scanner(name, value, setup.scanner_of(it)?),
            _ => None,
        }
    }

    fn advertiser(
        self,
        name: &str,
        value: &Node,
        it: &Advertiser,
        usual: &Advertiser,
    ) -> Option<Effect> {
        let periodic = (it.mode == Mode::Pda, "in `Pda`, which adds no delay");
        let one_channel = (it.channels.len() == 1, "on one channel");
        match name {
            "tx_power" => effect(
                !matches!(Value::of(value), Value::Integer(0)) && !value.is_none(),
                &[
                    (
                        it.place.is_none() && it.radio.is_some(),
                        "on what is heard, only on the current, unless the device has a `position`, a `distance` or a `radius`, or another place",
                    ),
                    (
                        it.place.is_none(),
                        "unless the device has a `position`, a `distance` or a `radius`, or another place",
                    ),
                ],
            ),
            "bursts_per_day" => {
                let is_one_off = it.messages.is_some_and(|messages| messages.every.is_none());
                effect(!value.is_none(), &[(it.burst.is_none() && !is_one_off, NO_BURST)])
            }
            "scanned_share" => effect(
                !value.is_none(),
                &[
                    (
                        it.scan_response.is_none(),
                        "without a `scan_response`, since only responses cost more beside a scanner",
                    ),
                    (!self.has_active_scanner, "unless a scanner has `active: true`"),
                ],
            ),
            "rssi" if self.has_sensitivity => Some(Effect::Some),
            "rssi" => effect(
                it.rssi != usual.rssi,
                &[
                    (
                        !self.has_capture,
                        "unless a scanner has a `sensitivity` or a `capture_margin`",
                    ),
                    (!self.has_overlaps, "without a `crowd`, unless a scanner has a `sensitivity`"),
                ],
            ),
            "adv_interval" | "mean_interval" => effect(
                !value.is_none(),
                &[(matches!(it.mode, Mode::Cycle(_)), "in a `Cycle`, which lists its own")],
            ),
            "max_delay" => effect(it.max_delay != usual.max_delay, &[periodic]),
            "delay_step" => effect(
                it.delay_step != usual.delay_step,
                &[periodic, (it.max_delay == Duration::ZERO, "with a `max_delay` of zero")],
            ),
            "mode" => effect(
                matches!(it.mode, Mode::Dra { .. }),
                &[(it.max_delay == Duration::ZERO, "with a `max_delay` of zero")],
            ),
            "gap" => effect(it.gap != usual.gap, &[one_channel]),
            "channel_order" => effect(it.channel_order == ChannelOrder::Random, &[one_channel]),
            "scan_response" if it.connectable == Connectable::Yes => effect(
                it.scan_response.is_some_and(|response| response.bytes() > 0),
                &[(!self.has_active_scanner, "on connecting unless a scanner has `active: true`")],
            ),
            "scan_response" => effect(
                it.scan_response.is_some(),
                &[(!self.has_active_scanner, "on discovery unless a scanner has `active: true`")],
            ),
            _ => None,
        }
    }
}

impl<'a> Reader<'a> {
    /// Notes what the fields do at a point that has been read as `setup`.
    pub(super) fn note_effects(&self, root: &'a Node, setup: &Setup, entries: &Entries<'a>) {
        let room = Room {
            has_overlaps: setup.neighbours() > 0
                || setup.has_exchanges()
                || setup.initiators().count() > 1,
            has_capture: setup.has_capture(),
            has_active_scanner: setup.has_active_scanner(),
            has_sensitivity: setup.scanners.iter().any(|it| it.sensitivity.is_some()),
            is_placed: setup.is_placed(),
            has_extended: setup.has_extended(),
            has_scannable: setup.advertisers().any(|it| it.scan_response.is_some()),
        };
        let usual = Advertiser::new(Mode::default(), Interval::Adv(Duration::ZERO));
        self.note(root, |name, value| match (name, setup.until) {
            ("until", Until::All) => effect(true, &[(setup.neighbours() == 0, NO_CROWD)]),
            ("until", Until::AllScanners) => {
                effect(true, &[(setup.scanners.len() == 1, "with one scanner")])
            }
            ("path_loss", _) => effect(!value.is_none(), &[(!room.is_placed, NOT_PLACED)]),
            _ => None,
        });
        for entry in &entries.scanners {
            let scanner = &setup.scanners[entry.first];
            self.note(entry.node, |name, value| room.scanner(name, value, scanner));
            if let Some(connect) = self.value_of(entry.node).given("connect") {
                let has_own =
                    OWN_WINDOWS.iter().any(|it| self.value_of(entry.node).given(it).is_some());
                self.note(connect, |name, value| match name {
                    "scan" => {
                        effect(!value.is_none(), &[(has_own, "beside the scanner's own `window`")])
                    }
                    _ => None,
                });
            }
        }
        for (node, group) in
            self.items(root, "nodes").iter().zip(&setup.nodes).filter(|(_, it)| it.count > 0)
        {
            self.note(node, |name, value| room.node(name, value, setup, group, &usual));
            if let Some((written, mesh)) = self.value_of(node).field("mesh").zip(group.mesh()) {
                self.note(written, |name, value| match name {
                    "relays" => effect(
                        !value.is_none(),
                        &[(mesh.settings.relay_events == 0, "with `relay_events: 0`")],
                    ),
                    _ => None,
                });
            }
        }
        self.note(root.field("target").unwrap_or(root), |name, value| match name {
            _ if !setup.has_target() => None,
            // It listens for requests, which takes charge.
            "scan_response" if setup.target.radio.is_some() => Some(Effect::Some),
            _ => room.advertiser(name, value, &setup.target, &usual),
        });
        for (node, group) in
            entries.crowd.iter().zip(&setup.crowd).filter(|(_, group)| group.count > 0)
        {
            self.note(node, |name, value| match name {
                _ if ENERGY_FIELDS.contains(&name) && !setup.is_site() => effect(
                    !value.is_none(),
                    &[(true, "in the crowd: only the target's energy is reported")],
                ),
                "radio" | "battery" | "other_load" => effect(!value.is_none(), &[]),
                "scan_response" if setup.is_site() && group.advertiser.radio.is_some() => {
                    Some(Effect::Some)
                }
                "pick" => effect(
                    is_word(value, "Random"),
                    &[(group.intervals == Intervals::Same, "with one interval")],
                ),
                _ => room.advertiser(name, value, &group.advertiser, &usual),
            });
        }
    }

    /// The items of one of the scenario's lists, which has been read already.
    pub(super) fn items(&self, root: &'a Node, name: &str) -> &'a [Node] {
        root.field(name).map_or(&[], |list| self.value_of(list).items())
    }

    /// As `resolve`, for a node that has been read already, so that it is not counted twice.
    pub(super) fn value_of(&self, node: &'a Node) -> &'a Node {
        let next = |node: &&'a Node| Some(self.variable(node.variable()?)?.1);
        std::iter::successors(Some(node), next).take(self.axes.len() + 1).last().unwrap_or(node)
    }

    fn note(&self, record: &'a Node, judge: impl Fn(&str, &Node) -> Option<Effect>) {
        let mut effects = self.effects.borrow_mut();
        for field in self.value_of(record).fields() {
            let Some(effect) = judge(&field.name, self.value_of(&field.value)) else { continue };
            let place = (field.value.span.source, field.value.span.start, field.name.clone());
            let known = effects.0.entry(place).or_insert(effect);
            if let Effect::Some = effect {
                *known = effect;
            }
        }
    }
}
