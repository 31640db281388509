//! The `event` engine: every edge of every PDU and window goes through the queue.

mod exchange;
mod observer;

pub use observer::Replay;

use std::sync::atomic::AtomicBool;

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{Actor, DeviceId, Edge, Event, EventQueue, Instant, RunId, ScannerId, Timer};
use ble_gap::params::{Latency, ScanKind, Until};
use ble_gap::{Advertising, Scanning, Windows};
use ble_phy::{Fate, Medium, OnAir, Power};

use crate::halt::{Halt, proceed};
use crate::outcome::{DiscoveryTracker, Outcome};
use crate::prepared::PreparedPoint;
use crate::record::PduKind;
use exchange::{PendingResponse, Requester};
use observer::{Observer, Unobserved};

struct Device<'a> {
    machine: Advertising<'a>,
    timer: Timer,
    power: Power,
    on_air: OnAir,
    is_sought: bool,
    /// Its scan response, from the request's end to its own.
    pending: Option<Box<PendingResponse>>,
}

struct ScannerState {
    machine: Scanning,
    timer: Timer,
    requester: Requester,
}

/// Makes runs of one point, on one thread.
pub(crate) struct EventEngine<'a> {
    prepared: &'a PreparedPoint<'a>,
    queue: EventQueue,
    device_timers: Vec<Timer>,
    /// Each scanner's timers for its windows and for its requests.
    scanner_timers: Vec<(Timer, Timer)>,
    devices: Vec<Device<'a>>,
    scanners: Vec<ScannerState>,
}

/// One run under way.
struct Run<'r, 'a, O> {
    prepared: &'a PreparedPoint<'a>,
    draws: Draws<'a>,
    queue: &'r mut EventQueue,
    devices: &'r mut [Device<'a>],
    scanners: &'r mut [ScannerState],
    medium: Medium,
    tracker: DiscoveryTracker,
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
        let scanner_timers =
            scanners.map(|id| (queue.add_timer(id), queue.add_timer(id))).collect();
        let devices = Vec::with_capacity(prepared.advertisers.count());
        Self { prepared, queue, device_timers, scanner_timers, devices, scanners: Vec::new() }
    }

    pub(crate) fn run(&mut self, run: RunId, stop: &AtomicBool) -> Result<Outcome, Halt> {
        self.observed(run, stop, &mut Unobserved)
    }

    /// The device that a run waited for: the last one found, or else the first that is missing.
    fn awaited(&mut self, run: RunId, stop: &AtomicBool) -> Result<DeviceId, Halt> {
        let last_found = self.run(run, stop)?.last_found;
        let missing = self.devices.iter().position(|device| device.is_sought);
        Ok(last_found.or(missing.map(|place| DeviceId(place as u32))).unwrap_or(DeviceId::TARGET))
    }

    fn observed<O: Observer>(
        &mut self,
        run: RunId,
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
            scanners: &mut self.scanners,
            medium: Medium::default(),
            tracker: DiscoveryTracker::new(prepared.setup),
            observer,
        };
        let last = match (prepared.setup.latency, prepared.setup.until) {
            (Latency::Encounter, Until::Target | Until::All) => prepared.horizon(),
            // An event that starts in time counts, wherever it ends.
            _ => prepared.horizon() + prepared.advertisers.target().longest_event,
        };
        let mut next = run.queue.pop();
        while let Some(event) = next.filter(|event| event.at <= last && !run.tracker.is_settled()) {
            run.handle(event)?;
            proceed(stop)?;
            run.observer.proceed()?;
            next = run.queue.pop();
        }
        let outcome = run.tracker.clone().finish(|| prepared.is_blocked(draws, DeviceId::TARGET));
        if O::WANTS_ENDS {
            run.drain(next)?;
        }
        Ok(outcome)
    }

    fn reset(&mut self, draws: Draws<'a>) -> Result<(), Halt> {
        let prepared = self.prepared;
        self.queue.rewind();
        self.devices.clear();
        for ((id, group), &timer) in prepared.advertisers.devices().zip(&self.device_timers) {
            let machine = Advertising::new(group, draws, id)?;
            self.queue.arm(timer, machine.pdu().start, Edge::PduStart);
            self.devices.push(Device {
                machine,
                timer,
                power: group.power(draws, id),
                on_air: OnAir::default(),
                is_sought: id == DeviceId::TARGET || prepared.setup.until == Until::All,
                pending: None,
            });
        }
        self.scanners.clear();
        for (id, settings) in (0..).map(ScannerId).zip(&prepared.setup.scanners) {
            let (timer, request_timer) = self.scanner_timers[id.index()];
            let machine = Scanning::new(Windows::new(settings, draws, id));
            self.queue.arm(timer, machine.window().opens, Edge::WindowOpen);
            let requester = Requester::new(request_timer, draws.scanner(id, Purpose::Backoff));
            self.scanners.push(ScannerState { machine, timer, requester });
        }
        Ok(())
    }
}

impl<O: Observer> Run<'_, '_, O> {
    #[inline]
    fn handle(&mut self, event: Event) -> Result<(), Halt> {
        match (event.actor, event.edge) {
            (Actor::Device(id), Edge::PduStart) => self.pdu_starts(id),
            (Actor::Device(id), _) if self.devices[id.index()].pending.is_some() => {
                self.response_ends(id)
            }
            (Actor::Device(id), _) => self.pdu_ends(id)?,
            (Actor::Scanner(id), Edge::PduStart) => self.request_starts(id),
            (Actor::Scanner(id), Edge::PduEnd) => self.request_ends(id),
            (Actor::Scanner(id), edge) => self.window_edge(id, edge),
        }
        Ok(())
    }

    /// Ends what is under way and starts nothing, so that a trace has an end for every start.
    fn drain(&mut self, mut next: Option<Event>) -> Result<(), Halt> {
        while let Some(event) = next {
            if matches!(event.edge, Edge::PduEnd | Edge::WindowClose) {
                self.handle(event)?;
                self.observer.proceed()?;
            }
            next = self.queue.pop();
        }
        Ok(())
    }

    fn window_edge(&mut self, id: ScannerId, edge: Edge) {
        let ScannerState { machine, timer, .. } = &mut self.scanners[id.index()];
        let window = machine.window();
        if edge == Edge::WindowOpen {
            machine.open();
            self.queue.arm(*timer, window.closes, Edge::WindowClose);
        } else {
            machine.close();
            self.queue.arm(*timer, machine.window().opens, Edge::WindowOpen);
        }
        self.observer.window(id, window, edge);
    }

    #[inline]
    fn pdu_starts(&mut self, id: DeviceId) {
        let device = &mut self.devices[id.index()];
        let (pdu, kind) = match &device.pending {
            Some(pending) => (pending.response, PduKind::ScanResponse { to: pending.to }),
            None => (
                device.machine.pdu(),
                PduKind::Advertising { event_start: device.machine.event_start() },
            ),
        };
        device.on_air = self.medium.start(pdu.channel, device.power);
        self.queue.arm(device.timer, pdu.end, Edge::PduEnd);
        self.observer
            .starts(Actor::Device(id), pdu, kind, || device.machine.group().rssi(self.draws, id));
    }

    #[inline]
    fn pdu_ends(&mut self, id: DeviceId) -> Result<(), Halt> {
        let device = &mut self.devices[id.index()];
        let (pdu, name, event_start) =
            (device.machine.pdu(), device.machine.pdu_id(), device.machine.event_start());
        let (signal, is_scannable) =
            (device.power, device.machine.group().settings.scan_response.is_some());
        let interference = self.medium.end(pdu.channel, signal, device.on_air);
        device.machine.advance(self.draws)?;

        let mut best = Fate::NotListening;
        for index in 0..self.scanners.len() {
            if let Some(fate) = self.scanners[index].machine.overlooked(pdu) {
                best = best.max(fate);
                continue;
            }
            let scanner = ScannerId(index as u32);
            let luck = || name.luck(self.draws, Purpose::Loss, scanner);
            let fate = self.prepared.receivers[index].fate(signal, interference, luck);
            self.observer.meets(Actor::Scanner(scanner), fate);
            best = best.max(fate);
            if fate != Fate::Received {
                continue;
            }
            let settings = &self.prepared.setup.scanners[index];
            if is_scannable && settings.kind == ScanKind::Active {
                self.invite(scanner, name, pdu, event_start);
            }
            if !(is_scannable && settings.awaits_responses()) {
                self.discover(id, event_start, pdu.end);
            }
        }
        if id == DeviceId::TARGET {
            self.tracker.hear(event_start, pdu.end, best);
        }
        self.observer.ends(Actor::Device(id), pdu.channel, best);
        self.arm_next_pdu(id);
        Ok(())
    }

    #[inline]
    fn arm_next_pdu(&mut self, id: DeviceId) {
        let device = &self.devices[id.index()];
        self.queue.arm(device.timer, device.machine.pdu().start, Edge::PduStart);
    }

    #[inline]
    fn discover(&mut self, id: DeviceId, event_start: Instant, end: Instant) {
        if std::mem::take(&mut self.devices[id.index()].is_sought) {
            self.tracker.discover(id, event_start, end);
        }
    }
}
