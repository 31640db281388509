//! The `event` engine: every edge of every PDU and window goes through the queue.

mod bystanders;
mod chains;
mod exchange;
mod observer;

pub use observer::Replay;

use std::sync::atomic::AtomicBool;

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{Actor, DeviceId, Edge, Event, EventQueue, Instant, RunId, ScannerId, Timer};
use ble_gap::params::{Latency, Until};
use ble_gap::{
    Advertising, AuxSending, Availability, Backoff, Incoming, Links, Pauses, PduId, Role, Scanning,
    Signal, Transmission, Windows,
};
use ble_phy::{Air, Ended, Fate, Power, Started};

use crate::halt::{Halt, proceed};
use crate::outcome::{DiscoveryTracker, Outcome};
use crate::prepared::PreparedPoint;
use crate::record::PduKind;
use chains::AuxSender;
use exchange::{PendingResponse, Requester};
use observer::{Observer, Unobserved};

struct Device<'a> {
    machine: Advertising<'a>,
    timer: Timer,
    power: Power,
    on_air: Started,
    /// Its scan response, from the request's end to its own.
    pending: Option<Box<PendingResponse>>,
}

#[derive(Clone, Copy)]
struct ScannerTimers {
    windows: Timer,
    pauses: Timer,
    requests: Timer,
}

struct ScannerState {
    machine: Scanning,
    availability: Availability,
    pauses: Pauses,
    timers: ScannerTimers,
    requester: Requester,
}

/// Makes runs of one point, on one thread.
pub(crate) struct EventEngine<'a> {
    prepared: &'a PreparedPoint<'a>,
    queue: EventQueue,
    device_timers: Vec<Timer>,
    scanner_timers: Vec<ScannerTimers>,
    devices: Vec<Device<'a>>,
    /// One place for each device, if any is extended.
    aux_senders: Vec<Option<AuxSender>>,
    scanners: Vec<ScannerState>,
    air: Air<Signal<'a>>,
}

/// One run under way.
struct Run<'r, 'a, O> {
    prepared: &'a PreparedPoint<'a>,
    draws: Draws<'a>,
    queue: &'r mut EventQueue,
    devices: &'r mut [Device<'a>],
    aux_senders: &'r mut [Option<AuxSender>],
    scanners: &'r mut [ScannerState],
    links: Links<'a>,
    air: &'r mut Air<Signal<'a>>,
    tracker: &'r mut DiscoveryTracker<'a>,
    observer: &'r mut O,
}

impl<'a> EventEngine<'a> {
    pub(crate) fn new(prepared: &'a PreparedPoint<'a>) -> Self {
        let mut queue = EventQueue::default();
        let device_timers = prepared
            .advertisers
            .devices()
            .map(|(id, _)| queue.add_timer(Actor::Device(id)))
            .collect();
        let scanners = (0..prepared.receivers.len() as u32).map(|id| Actor::Scanner(ScannerId(id)));
        let scanner_timers = scanners
            .map(|id| {
                let [windows, pauses, requests] = [id; 3].map(|id| queue.add_timer(id));
                ScannerTimers { windows, pauses, requests }
            })
            .collect();
        let has_extended = prepared.setup.has_extended();
        let aux_senders = prepared
            .advertisers
            .devices()
            .take_while(|_| has_extended)
            .map(|(id, group)| {
                Some(AuxSender::new(group.chains?, queue.add_timer(Actor::Device(id))))
            })
            .collect();
        let devices = Vec::with_capacity(prepared.advertisers.count());
        Self {
            prepared,
            queue,
            device_timers,
            scanner_timers,
            devices,
            aux_senders,
            scanners: Vec::new(),
            air: Air::new(prepared.setup.overlap_detail()),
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

    fn observed<O: Observer>(
        &mut self,
        run: RunId,
        tracker: &mut DiscoveryTracker<'a>,
        stop: &AtomicBool,
        observer: &mut O,
    ) -> Result<Outcome, Halt> {
        let prepared = self.prepared;
        let draws = prepared.keys.run(run);
        self.reset(draws)?;
        let mut run = Run {
            prepared,
            draws,
            queue: &mut self.queue,
            devices: &mut self.devices,
            aux_senders: &mut self.aux_senders,
            scanners: &mut self.scanners,
            links: prepared.links(draws),
            air: &mut self.air,
            tracker,
            observer,
        };
        let last = match (prepared.setup.latency, prepared.setup.until) {
            (Latency::Encounter, Until::Target | Until::All | Until::AllScanners) => {
                prepared.horizon()
            }
            // An event that starts in time counts, wherever it ends.
            _ => {
                let target = prepared.advertisers.target();
                prepared.horizon()
                    + target
                        .longest_event
                        .max(target.layout.length + target.settings.longest_tail())
            }
        };
        // Nothing can be found once all that is sought has fallen silent.
        let last = last.min(prepared.silent_from);
        let mut next = run.queue.pop();
        while let Some(event) = next
            && (event.at <= last || run.tracker.awaits_message(event.at))
            && !run.tracker.is_settled()
        {
            run.handle(event)?;
            proceed(stop)?;
            run.observer.proceed()?;
            next = run.queue.pop();
        }
        let outcome = run.tracker.finish(|| prepared.is_blocked(draws, DeviceId::TARGET));
        if O::WANTS_ENDS {
            run.drain(next)?;
        }
        Ok(outcome)
    }

    fn reset(&mut self, draws: Draws<'a>) -> Result<(), Halt> {
        let prepared = self.prepared;
        self.queue.rewind();
        self.air.clear();
        self.devices.clear();
        for ((id, group), &timer) in prepared.advertisers.devices().zip(&self.device_timers) {
            let machine = match self.aux_senders.get_mut(id.index()) {
                Some(Some(sender)) => {
                    sender.clear();
                    let machine = Advertising::new(group, draws, id, &mut sender.machine)?;
                    sender.arm(&mut self.queue);
                    machine
                }
                _ => Advertising::new(group, draws, id, &mut AuxSending::default())?,
            };
            self.queue.arm(timer, machine.pdu().start, Edge::PduStart);
            self.devices.push(Device {
                machine,
                timer,
                power: group.power(draws, id),
                on_air: Started::default(),
                pending: None,
            });
        }
        self.scanners.clear();
        for (id, settings) in (0..).map(ScannerId).zip(&prepared.setup.scanners) {
            let timers = self.scanner_timers[id.index()];
            let machine = Scanning::new(Windows::new(settings, draws, id));
            self.queue.arm(timers.windows, machine.window().opens, Edge::WindowOpen);
            let pauses = Pauses::new(settings, draws, id);
            if let Some(start) = pauses.next_start() {
                self.queue.arm(timers.pauses, start, Edge::PauseStart);
            }
            let backoff = Backoff::new(settings.asks, draws.scanner(id, Purpose::Backoff));
            self.scanners.push(ScannerState {
                machine,
                availability: Availability::new(settings),
                pauses,
                timers,
                requester: Requester::new(backoff),
            });
        }
        Ok(())
    }
}

impl<O: Observer> Run<'_, '_, O> {
    #[inline(always)]
    fn handle(&mut self, event: Event) -> Result<(), Halt> {
        match (event.actor, event.edge) {
            (Actor::Device(id), Edge::PduStart) => {
                if !self.skip_bystander(id)? {
                    self.pdu_starts(id);
                }
            }
            (Actor::Device(id), Edge::AuxStart) => self.aux_starts(id),
            (Actor::Device(id), Edge::AuxEnd) => self.aux_ends(id),
            // A device's PDUs and its responses share a timer.
            (Actor::Device(id), _) if self.devices[id.index()].pending.is_some() => {
                self.response_ends(id)
            }
            (Actor::Device(id), _) => self.pdu_ends(id)?,
            (Actor::Scanner(id), Edge::PduStart) => self.request_starts(id),
            (Actor::Scanner(id), Edge::PduEnd) => self.request_ends(id),
            (Actor::Scanner(id), Edge::PauseStart) => self.pause_starts(id, event.at),
            (Actor::Scanner(id), edge) => self.window_edge(id, edge),
        }
        Ok(())
    }

    /// Ends what is under way, and starts only the AUX packets that are due. So a trace has an end
    /// for every start, and a packet for every pointer.
    fn drain(&mut self, mut next: Option<Event>) -> Result<(), Halt> {
        while let Some(event) = next {
            if matches!(
                event.edge,
                Edge::PduEnd | Edge::WindowClose | Edge::AuxStart | Edge::AuxEnd
            ) {
                self.handle(event)?;
                self.observer.proceed()?;
            }
            next = self.queue.pop();
        }
        Ok(())
    }

    fn window_edge(&mut self, id: ScannerId, edge: Edge) {
        let ScannerState { machine, timers, .. } = &mut self.scanners[id.index()];
        let window = machine.window();
        if edge == Edge::WindowOpen {
            machine.open();
            self.queue.arm(timers.windows, window.closes, Edge::WindowClose);
        } else {
            machine.close();
            self.queue.arm(timers.windows, machine.window().opens, Edge::WindowOpen);
        }
        self.observer.window(id, window, edge);
    }

    fn pause_starts(&mut self, id: ScannerId, at: Instant) {
        let ScannerState { machine, availability, pauses, timers, .. } =
            &mut self.scanners[id.index()];
        let lasts = pauses.advance();
        availability.pause_until(at + lasts);
        if let Some(next) = pauses.next_start() {
            self.queue.arm(timers.pauses, next, Edge::PauseStart);
        }
        self.observer.pause(id, machine.window(), at, lasts);
    }

    #[inline(always)]
    fn pdu_starts(&mut self, id: DeviceId) {
        let device = &mut self.devices[id.index()];
        let machine = &device.machine;
        let group = device.machine.group();
        let (pdu, name, role) = match &device.pending {
            Some(pending) => (pending.response, pending.request.invited_by, Role::Response),
            None => (machine.pdu(), machine.pdu_id(), Role::Advertising),
        };
        let signal = Signal::new(group, name, role, pdu);
        device.on_air = self.air.start(pdu.channel, pdu.start, device.power, || signal);
        self.queue.arm(device.timer, pdu.end, Edge::PduEnd);
        if group.chains.is_some() {
            self.point_to_chain(id);
        }
        let device = &self.devices[id.index()];
        let machine = &device.machine;
        self.observer.starts(pdu, signal, self.links, || match &device.pending {
            Some(pending) => PduKind::ScanResponse { to: pending.to },
            None => PduKind::Advertising {
                event_start: machine.event_start(),
                frame: (group.settings.frames.get() > 1)
                    .then(|| group.frame(self.draws, id, name.event)),
                pointer: machine
                    .chain(self.draws)
                    .and_then(|chain| chains::pointer(group, self.draws, chain, 0)),
            },
        });
    }

    #[inline(always)]
    fn pdu_ends(&mut self, id: DeviceId) -> Result<(), Halt> {
        let device = &mut self.devices[id.index()];
        let pdu = device.machine.pdu();
        let name = device.machine.pdu_id();
        let event_start = device.machine.event_start();
        let group = device.machine.group();
        let ended = self.air.end(pdu.channel, pdu.end, device.on_air);
        let counts = group.counts(self.draws, name.device, name.event);
        let is_target = counts && id == DeviceId::TARGET;
        if group.chains.is_some() {
            return self.pointer_ends(id, ended, counts);
        }
        // It moves on first, so that a request can hold up its next PDU.
        device.machine.advance(self.draws)?;

        let mut best = Fate::NotListening;
        for scanner in (0..self.scanners.len() as u32).map(ScannerId) {
            let fate = self.meet(scanner, name, pdu, ended);
            self.observer.meets(Actor::Scanner(scanner), fate);
            best = best.max(fate);
            if fate != Fate::Received {
                continue;
            }
            let settings = &self.prepared.setup.scanners[scanner.index()];
            if settings.is_invited_by(group.settings) {
                self.invite(scanner, name, pdu, event_start);
            }
            if is_target {
                self.tracker.receive(scanner, event_start);
            }
            if counts && settings.discovers_by_pdu(group.settings) {
                self.tracker.discover(id, scanner, event_start, pdu.end);
            }
        }
        if is_target {
            self.tracker.hear(event_start, pdu.end, best);
        }
        self.observer.ends(Actor::Device(id), pdu, best);
        self.arm_next_pdu(id);
        Ok(())
    }

    /// Takes an advertising PDU, which has just ended, to one scanner.
    #[inline(always)]
    fn meet(&mut self, scanner: ScannerId, name: PduId, pdu: Transmission, ended: Ended) -> Fate {
        if !self.scanners[scanner.index()].machine.listens_to(pdu) {
            return Fate::NotListening;
        }
        self.receive(scanner, Incoming::Advertisement, name, pdu, ended)
    }

    /// The fate of any packet that has just ended, at a scanner that is tuned to it.
    #[inline(always)]
    fn receive(
        &mut self,
        scanner: ScannerId,
        kind: Incoming,
        name: PduId,
        sent: Transmission,
        ended: Ended,
    ) -> Fate {
        let receiver = &self.prepared.receivers[scanner.index()];
        let arrival = |signal: &Signal<'_>| self.links.at_scanner(*signal, scanner);
        let loss_draws = || name.draws_at(self.draws, kind.loss_purpose(), scanner);
        self.scanners[scanner.index()].availability.receive(
            kind,
            sent,
            #[inline(always)]
            || {
                let harm = self.air.harm(ended, receiver, arrival);
                harm.unwrap_or_else(|| receiver.chance(sent.channel, loss_draws))
            },
        )
    }

    #[inline]
    fn arm_next_pdu(&mut self, id: DeviceId) {
        let device = &self.devices[id.index()];
        self.queue.arm(device.timer, device.machine.pdu().start, Edge::PduStart);
    }
}
