//! Nodes, as far as every model needs them: which it follows, and what shares a scanner's radio.

use std::borrow::Cow;

use ble_des_core::{Actor, Duration};
use ble_gap::params::{Advertiser, CrowdGroup, Latency, Mode, Scanner, Setup, Until, Yields};

use crate::NoPrediction;
use crate::crowd::is_dealt;
use crate::cycle::{Cycle, has_cycle};
use crate::decline::{check_places, field_of};
use crate::units::micros;

/// The advertiser that shares a scanner's radio.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OwnAdvertiser<'a> {
    /// Its group. That is empty if it has been taken out of the crowd.
    pub(crate) group: &'a CrowdGroup,
    /// Its place in that group.
    place: u64,
    pub(crate) guard: Duration,
    pub(crate) yields: Yields,
}

impl<'a> OwnAdvertiser<'a> {
    pub(crate) fn of(setup: &'a Setup, scanner: &Scanner) -> Option<Self> {
        let device = scanner.shares?;
        let nodes = &setup.nodes[setup.node_of(Actor::Device(device))?.group];
        Some(Self {
            group: setup.advertisers_of(nodes)?,
            place: (device.0 - nodes.advertisers?.first.0).into(),
            guard: nodes.guard,
            yields: nodes.yields,
        })
    }

    pub(crate) fn settings(self) -> &'a Advertiser {
        &self.group.advertiser
    }

    /// Its mean interval. Only if it draws that is `quantile` called.
    pub(crate) fn mean_interval(self, quantile: impl FnOnce() -> f64) -> f64 {
        let choices = self.group.choices();
        let choice = match is_dealt(self.group) {
            true => self.place % choices,
            false => (quantile() * choices as f64) as u64,
        };
        let settings = self.settings();
        micros(settings.before_delay(self.group.choice(choice)) + settings.mean_delay())
    }

    /// The shortest mean interval that it can have.
    pub(crate) fn least_mean_interval(self) -> f64 {
        let (least, _) = self.group.adv_intervals();
        micros(least + self.settings().mean_delay())
    }

    /// Whether its scanner gives up every window, since none fits between two of its events.
    pub(crate) fn takes_every_window(self, scanner: &Scanner) -> bool {
        let settings = self.settings();
        let (_, most) = self.group.adv_intervals();
        let most = if has_cycle(settings) { Cycle::of(settings).longest() } else { most };
        let longest = most + settings.mean_delay() * 2;
        let needed = scanner.listening() + settings.event_length() + self.guard * 2;
        // The end of a burst can cut a window short enough to fit.
        self.yields == Yields::Window
            && scanner.burst.is_none()
            && longest + settings.clock_ppm.drift(longest + needed) < needed
    }
}

/// Whether any scanner shares its radio with an advertiser.
pub(crate) fn has_shared_radio(setup: &Setup) -> bool {
    setup.scanners.iter().any(|it| it.shares.is_some())
}

/// Whether a node's own events leave its scanner no window.
pub(crate) fn has_no_window(setup: &Setup, scanner: &Scanner) -> bool {
    OwnAdvertiser::of(setup, scanner).is_some_and(|own| own.takes_every_window(scanner))
}

/// The point, with the advertiser of a lone scanner's node taken out of the crowd. What that
/// overlaps, the scanner has already lost to its span.
pub(crate) fn without_own_overlaps(setup: &Setup) -> Cow<'_, Setup> {
    let own = setup.nodes.iter().find(|it| it.count > 0 && it.has_both_roles());
    match own.and_then(|it| it.advertisers).filter(|_| setup.scanners.len() == 1) {
        None => Cow::Borrowed(setup),
        Some(advertisers) => {
            let mut apart = setup.clone();
            apart.crowd[advertisers.group].count = 0;
            Cow::Owned(apart)
        }
    }
}

/// Refuses the nodes that no model follows, whatever is measured.
pub(crate) fn check_nodes(setup: &Setup) -> Result<(), NoPrediction> {
    let is_shared = has_shared_radio(setup);
    // Those that are only neighbours of a target may do as any neighbour does.
    let groups = setup.nodes.iter().filter(|it| it.count > 0);
    let followed = groups.filter(|it| it.has_both_roles() || setup.measures_pairs());
    let followed = followed.filter_map(|it| setup.advertisers_of(it)).map(|it| &it.advertiser);
    let any = |test: fn(&Advertiser) -> bool| followed.clone().any(test);
    let asks_among_others = setup.measures_pairs() && setup.scanners.len() > 1;
    NoPrediction::first_of([
        (
            setup.has_mesh(),
            "mesh",
            "each relay sends only once it has heard another, which no chain here follows",
        ),
        (setup.has_protocol(), "protocol", "what a user's code does is known only by running it"),
        (any(|it| matches!(it.mode, Mode::Custom(_))), "mode", "the schedule is user-defined"),
        (any(|it| it.burst.is_some()), "burst", "a node's advertiser must be steady"),
        (any(|it| it.messages.is_some()), "messages", "a node's advertiser must be steady"),
        (
            setup.has_exchanges() && (is_shared || asks_among_others),
            "active",
            "scan requests among nodes are not followed",
        ),
        (
            is_shared && (setup.has_extended() || any(|it| it.extended.is_some())),
            "extended",
            "a node's own events can clash with the chains that it would book",
        ),
        (is_shared && setup.until == Until::All, "until", "a node does not discover itself"),
        (
            setup.measures_pairs() && setup.latency != Latency::Encounter,
            "latency",
            "pairs are followed only from an encounter",
        ),
    ])
}

/// Refuses a point that the models of one target cannot take as it is.
pub(crate) fn check_target(setup: &Setup) -> Result<(), NoPrediction> {
    check_nodes(setup)?;
    check_places(setup)?;
    let scatter = setup.scanners.iter().find_map(|it| it.scatter);
    NoPrediction::first_of([
        (setup.connects(), "connect", "this model ends at discovery"),
        (!setup.seeks_target(), "nodes", "no target is sought"),
        (
            scatter.is_some(),
            scatter.map_or("", field_of),
            "this figure is followed only where each scanner has one place",
        ),
    ])
}
