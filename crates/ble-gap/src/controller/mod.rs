//! The controller: one radio a device, with its roles, and the rules by which they bear on each
//! other. It keeps the radio's timing. The kernel tells it the time, and asks when it next acts.

mod advertiser;
mod advertising;
mod aux_sending;
mod commands;
mod exchange;
mod initiating;
mod link;
mod orders;
mod scanner;
mod scanning;
mod spans;

pub use advertiser::{AdvertiserRole, Outgoing};
pub use commands::Moment;
pub use exchange::{Invitation, Request, RequestKind};
pub use link::LinkPacket;
pub use scanner::{ScannerChange, ScannerRole};

use std::ops::Range;

use ble_des_core::draw::Draws;
use ble_des_core::{DeviceId, Duration, Instant, ScannerId};

use crate::params::{NodeRoles, Setup, Yields};
use crate::{AdvertiserSet, Refusal, ScheduleError, Transmission, Window};

/// The controllers of all the devices of one run.
///
/// Their roles are kept in two lists, since every PDU is taken to every scanner. A [`Controller`]
/// is one device's entries in them.
#[derive(Default)]
pub struct Controllers<'a> {
    advertisers: Vec<AdvertiserRole<'a>>,
    scanners: Vec<ScannerRole<'a>>,
}

/// One device's controller.
pub struct Controller<'c, 'a> {
    advertiser: Option<&'c mut AdvertiserRole<'a>>,
    scanner: Option<&'c mut ScannerRole<'a>>,
}

impl<'a> Controllers<'a> {
    /// Goes to the start of a run. Every role is under way, except those that a protocol starts.
    pub fn reset(
        &mut self,
        setup: &'a Setup,
        advertisers: &'a AdvertiserSet<'a>,
        draws: Draws<'_>,
    ) -> Result<(), ScheduleError> {
        self.advertisers.clear();
        for (id, group) in advertisers.devices() {
            self.advertisers.push(AdvertiserRole::new(group, draws, id)?);
        }
        self.scanners.clear();
        let scanners = (0..).map(ScannerId).zip(&setup.scanners);
        self.scanners.extend(scanners.map(|(id, settings)| ScannerRole::new(settings, draws, id)));
        for node in setup.each_node().filter(|node| setup.nodes[node.group].host.is_some()) {
            if let Some(scanner) = node.scanner {
                let scanner = self.scanner_mut(scanner);
                scanner.stop(Instant::ZERO);
                scanner.listens_from = setup.nodes[node.group].active_from();
            }
        }
        Ok(())
    }

    /// An advertiser.
    #[inline(always)]
    pub fn advertiser(&self, id: DeviceId) -> &AdvertiserRole<'a> {
        &self.advertisers[id.index()]
    }

    /// The same, to change.
    #[inline(always)]
    pub fn advertiser_mut(&mut self, id: DeviceId) -> &mut AdvertiserRole<'a> {
        &mut self.advertisers[id.index()]
    }

    /// A scanner.
    #[inline(always)]
    pub fn scanner(&self, id: ScannerId) -> &ScannerRole<'a> {
        &self.scanners[id.index()]
    }

    /// The same, to change.
    #[inline(always)]
    pub fn scanner_mut(&mut self, id: ScannerId) -> &mut ScannerRole<'a> {
        &mut self.scanners[id.index()]
    }

    /// The controller that a scanner belongs to.
    #[inline]
    pub fn of_scanner(&mut self, id: ScannerId) -> Controller<'_, 'a> {
        let scanner = &mut self.scanners[id.index()];
        let advertiser = scanner.settings.shares.map(|own| &mut self.advertisers[own.index()]);
        Controller { advertiser, scanner: Some(scanner) }
    }

    /// A node's controller.
    pub fn of_node(&mut self, node: NodeRoles) -> Controller<'_, 'a> {
        Controller {
            advertiser: node.device.map(|id| &mut self.advertisers[id.index()]),
            scanner: node.scanner.map(|id| &mut self.scanners[id.index()]),
        }
    }
}

/// How the two roles share the radio: the advertiser's events never move, and the scanner yields.
impl Controller<'_, '_> {
    /// Begins the next span of its own events, which is due. Gives how long that lasts from now.
    pub fn begin_span(&mut self, now: Instant) -> Option<Duration> {
        let end = self.advertiser.as_mut()?.spans_mut()?.begin()?;
        self.scanner.as_mut()?.pause(now..end);
        Some(end.since(now))
    }

    /// Opens the window that is due and gives it, or else passes on to the next.
    pub fn open_window(&mut self) -> Option<Window> {
        let window = self.scanner.as_ref()?.window()?;
        let is_lost = self.loses(window);
        let scanner = self.scanner.as_mut()?;
        if is_lost {
            scanner.scanning.pass();
            return None;
        }
        scanner.open();
        Some(window)
    }

    /// Whether it gives a whole window up, from now on, for an event of its own.
    fn loses(&self, window: Window) -> bool {
        let spans = self.advertiser.as_ref().and_then(|advertiser| advertiser.spans());
        spans.is_some_and(|it| {
            it.yields == Yields::Window && it.overlap(window.opens..window.closes)
        })
    }

    /// Whether its own events keep it from sending something that it is about to send.
    fn is_taken_for(&self, sent: Transmission) -> bool {
        let spans = self.advertiser.as_ref().and_then(|advertiser| advertiser.spans());
        spans.is_some_and(|spans| spans.overlap(sent.start..sent.end))
    }

    /// Books the chain that a PDU points to, which it has received just now. Gives the span for
    /// which it will be away.
    pub fn book(
        &mut self,
        pointer: Transmission,
        chain: Range<Instant>,
        draws: Draws<'_>,
    ) -> Result<Range<Instant>, Refusal> {
        if self.advertiser.as_ref().is_some_and(|own| own.will_take(chain.clone(), draws)) {
            return Err(Refusal::OwnEvent);
        }
        self.scanner.as_mut().ok_or(Refusal::NoSlot)?.availability.book(pointer, chain)
    }
}
