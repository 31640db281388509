//! The `event` engine, which is the kernel: the queue and the loop.
//!
//! The controllers keep each radio's timing, and the air decides each packet's fate. The kernel puts
//! every edge through the queue, takes packets from one radio to the others, and calls the hosts.
//! A plain advertiser or scanner is a device whose host never changes its mind.

mod advertising;
mod agenda;
mod bystanders;
mod chains;
mod connecting;
mod exchange;
mod host;
mod hosting;
mod observer;
mod scanning;

pub use observer::Replay;

use std::sync::atomic::AtomicBool;

use ble_des_core::draw::Draws;
use ble_des_core::{DeviceId, Edge, Event, EventQueue, Instant, Owner, RunId, ScannerId};
use ble_gap::params::{Advertiser, Latency, Until};
use ble_gap::{Audiences, Controllers, Links, Signal};
use ble_phy::Air;

use crate::flood;
use crate::halt::{Halt, proceed};
use crate::host_sums::HostSums;
use crate::outcome::{DiscoveryTracker, Outcome};
use crate::prepared::PreparedPoint;
use advertising::Transmitter;
use host::Hosts;
use observer::{Observer, Unobserved};
use scanning::Listener;

/// Makes runs of one point, on one thread.
pub(crate) struct EventEngine<'a> {
    prepared: &'a PreparedPoint<'a>,
    queue: EventQueue,
    controllers: Controllers<'a>,
    transmitters: Vec<Transmitter>,
    listeners: Vec<Listener>,
    hosts: Hosts<'a>,
    air: Air<Signal<'a>>,
    audiences: Audiences<'a>,
}

/// One run under way.
struct Run<'r, 'a, O> {
    id: RunId,
    prepared: &'a PreparedPoint<'a>,
    draws: Draws<'a>,
    queue: &'r mut EventQueue,
    controllers: &'r mut Controllers<'a>,
    transmitters: &'r mut [Transmitter],
    listeners: &'r mut [Listener],
    hosts: &'r mut Hosts<'a>,
    links: Links<'a>,
    air: &'r mut Air<Signal<'a>>,
    audiences: &'r mut Audiences<'a>,
    /// The scanners that the latest PDU was taken to, kept for its memory.
    audience: Vec<ScannerId>,
    tracker: &'r mut DiscoveryTracker<'a>,
    observer: &'r mut O,
}

impl<'a> EventEngine<'a> {
    pub(crate) fn new(prepared: &'a PreparedPoint<'a>) -> Self {
        let mut queue = EventQueue::default();
        let devices = prepared.advertisers.devices();
        let transmitters =
            devices.map(|(id, group)| Transmitter::new(id, group, &mut queue)).collect();
        let scanners = prepared.scanners().zip(&prepared.setup.scanners);
        let listeners = scanners.map(|(id, it)| Listener::new(id, it, &mut queue)).collect();
        let hosts = Hosts::new(prepared, &mut queue);
        Self {
            prepared,
            queue,
            controllers: Controllers::default(),
            transmitters,
            listeners,
            hosts,
            air: Air::new(prepared.setup.overlap_detail()),
            audiences: Audiences::default(),
        }
    }

    pub(crate) fn run(
        &mut self,
        run: RunId,
        tracker: &mut DiscoveryTracker<'a>,
        stop: &AtomicBool,
    ) -> Result<Outcome, Halt> {
        self.observed(run, tracker, stop, &mut Unobserved)
    }

    /// What the protocols have counted over its runs, if there are any protocols.
    pub(crate) fn host_sums(&self) -> Option<&HostSums> {
        self.hosts.sums()
    }

    fn observed<O: Observer>(
        &mut self,
        id: RunId,
        tracker: &mut DiscoveryTracker<'a>,
        stop: &AtomicBool,
        observer: &mut O,
    ) -> Result<Outcome, Halt> {
        let prepared = self.prepared;
        let draws = prepared.keys.run(id);
        self.queue.rewind();
        self.air.clear();
        self.audiences.clear();
        self.controllers.reset(prepared.setup, &prepared.advertisers, draws)?;
        let mut run = Run {
            id,
            prepared,
            draws,
            queue: &mut self.queue,
            controllers: &mut self.controllers,
            transmitters: &mut self.transmitters,
            listeners: &mut self.listeners,
            hosts: &mut self.hosts,
            links: prepared.links(draws),
            air: &mut self.air,
            audiences: &mut self.audiences,
            audience: Vec::new(),
            tracker,
            observer,
        };
        run.begin(stop)?;
        let last = last_moment(prepared);
        let mut now = Instant::ZERO;
        let mut next = run.queue.pop();
        while let Some(event) = next
            && (event.at <= last || run.tracker.awaits_message(event.at))
            && !run.tracker.is_settled()
        {
            now = event.at;
            run.handle(event)?;
            proceed(stop)?;
            run.observer.proceed()?;
            next = run.queue.pop();
        }
        let end = if run.tracker.is_settled() { now } else { now.max(last) };
        run.hosts.end_run(run.controllers, end);
        if let Some(flood) = &mut run.tracker.flood {
            flood::blame(flood, prepared, run.links, run.audiences);
        }
        let outcome = run.tracker.finish(|| prepared.is_target_blocked(draws));
        if O::WANTS_ENDS {
            run.drain(next)?;
        }
        Ok(outcome)
    }
}

/// The last moment at which anything can count.
fn last_moment(prepared: &PreparedPoint<'_>) -> Instant {
    let setup = prepared.setup;
    let overrun = if setup.latency == Latency::Encounter && setup.until != Until::Horizon {
        None
    } else {
        // An event that starts in time counts, wherever it ends.
        let longest = |it: &Advertiser| {
            it.longest_event(setup.scan_kind()).max(it.event_length() + it.longest_tail())
        };
        setup.sought().map(longest).max()
    };
    // Nothing can be found once all that is sought has fallen silent.
    (prepared.horizon() + overrun.unwrap_or_default()).min(prepared.silent_from)
}

impl<O: Observer> Run<'_, '_, O> {
    /// Starts the hosts, and then queues the first edge of every role.
    fn begin(&mut self, stop: &AtomicBool) -> Result<(), Halt> {
        self.start_hosts(stop)?;
        for id in (0..self.transmitters.len() as u32).map(DeviceId) {
            self.begin_advertiser(id);
        }
        for id in self.prepared.scanners() {
            self.begin_scanner(id);
        }
        Ok(())
    }

    #[inline(always)]
    fn handle(&mut self, event: Event) -> Result<(), Halt> {
        match event.owner {
            Owner::Device(id) => self.device_edge(id, event.edge),
            Owner::Scanner(id) => self.scanner_edge(id, event),
            Owner::Host(id) if event.edge == Edge::Report => self.tell_host(id),
            Owner::Host(id) => self.wake_host(id),
        }
    }

    #[inline(always)]
    fn device_edge(&mut self, id: DeviceId, edge: Edge) -> Result<(), Halt> {
        match edge {
            Edge::PduStart => {
                if !self.skip_bystander(id)? {
                    self.packet_starts(id);
                }
            }
            Edge::AuxStart => self.aux_starts(id),
            Edge::AuxEnd => self.aux_ends(id),
            // A device's PDUs and its responses share a timer.
            _ => match self.controllers.advertiser(id).answering() {
                Some(scanner) => self.response_ends(id, scanner),
                None => self.pdu_ends(id)?,
            },
        }
        Ok(())
    }

    fn scanner_edge(&mut self, id: ScannerId, event: Event) -> Result<(), Halt> {
        match event.edge {
            Edge::PduStart => self.request_starts(id),
            Edge::PduEnd => self.request_ends(id)?,
            Edge::Wake => self.initiator_wakes(id, event.at),
            Edge::LinkStart => self.link_packet_starts(id),
            Edge::LinkEnd => self.link_packet_ends(id, event.at)?,
            Edge::PauseStart => self.pause_starts(id, event.at),
            Edge::SpanStart => self.span_starts(id, event.at),
            Edge::WindowOpen => self.window_opens(id),
            _ => self.window_closes(id, event.at),
        }
        Ok(())
    }

    /// Ends what is under way, and starts only the AUX packets that are due. So a trace has an end
    /// for every start, and a packet for every pointer.
    fn drain(&mut self, mut next: Option<Event>) -> Result<(), Halt> {
        while let Some(event) = next {
            if matches!(
                event.edge,
                Edge::PduEnd | Edge::WindowClose | Edge::AuxStart | Edge::AuxEnd | Edge::LinkEnd
            ) {
                self.handle(event)?;
                self.observer.proceed()?;
            }
            next = self.queue.pop();
        }
        Ok(())
    }
}
