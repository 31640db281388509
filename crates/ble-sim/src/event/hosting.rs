//! Calls the hosts' handlers, and carries out their commands.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;

use ble_des_core::{Actor, DeviceId, Instant, NodeId, Peer, ScannerId};
use ble_gap::host::{Command, Commands, NodeFacts, RadioCommand, limits};
use ble_gap::params::NodeRoles;
use ble_gap::{
    CommandError, Data, Done, Handled, Moment, Node, Outgoing, Protocol, ProtocolError,
    ProtocolFault, Report, Signal, Transmission,
};
use ble_phy::Dbm;

use super::Run;
use super::agenda::Due;
use super::host::{Discovering, Discovery, Mail, Received};
use super::observer::Observer;
use crate::halt::{Halt, proceed};
use crate::record::Discovered;

impl Received {
    fn report(&self) -> Report<'_> {
        Report::new(self.sender, &self.data, self.level.0, self.channel.index())
    }
}

impl<O: Observer> Run<'_, '_, O> {
    pub(super) fn start_hosts(&mut self, stop: &AtomicBool) -> Result<(), Halt> {
        if self.hosts.is_empty() {
            return Ok(());
        }
        self.hosts.reset(self.draws);
        for id in (0..self.prepared.setup.node_count()).map(NodeId) {
            let Some(started) = self.hosts.get(id).map(|host| host.started) else { continue };
            self.call(id, Moment::Start(started), |protocol, node| protocol.start(node))?;
            proceed(stop)?;
        }
        Ok(())
    }

    /// A scanner has received all that it needs of a device, with a packet that ends now. A chain
    /// brings its own `data`.
    #[inline(always)]
    pub(super) fn report(&mut self, scanner: ScannerId, last: Outgoing, data: Option<&Data>) {
        // An initiator follows pointers as its scanner does, but reports nothing.
        if self.controllers.scanner(scanner).is_initiating() {
            return;
        }
        if self.hosts.is_empty() || !self.post_report(scanner, last, data) {
            let found = Discovered { device: last.id.device, event_start: last.event_start };
            self.count_discovery(scanner, last.sent.end, found);
            if found.device == DeviceId::TARGET && self.prepared.setup.connects() {
                self.find_target(scanner, last.sent.end);
            }
        }
    }

    #[inline(always)]
    fn count_discovery(&mut self, by: ScannerId, at: Instant, found: Discovered) {
        // Of a message, only the first copy is news.
        if self.tracker.flood.is_none() || self.tracker.missing()[by.index()] {
            self.observer.discovers(by, at, found);
        }
        self.tracker.discover(found.device, by, found.event_start, at);
    }

    /// Says whether the scanner has a host, which then counts the discovery.
    #[inline(never)]
    fn post_report(&mut self, scanner: ScannerId, last: Outgoing, data: Option<&Data>) -> bool {
        let node = self.prepared.node_of_scanner(scanner);
        let Some(host) = node.and_then(|node| self.hosts.get(node.id)) else { return false };
        let device = last.id.device;
        let sender = self.controllers.advertiser(device);
        let signal = Signal::new(sender.group(), last.id, last.role, last.sent);
        let received = Received {
            sender: self.prepared.peer(Actor::Device(device)),
            data: data.unwrap_or(sender.data()).clone(),
            level: self.links.at_scanner(signal, scanner).level,
            channel: last.sent.channel,
        };
        let discovery = Discovery { device, event_start: last.event_start };
        let is_sought = received.data.is_measured || self.tracker.flood.is_none();
        let counts = is_sought && last.sent.start >= Instant::ZERO;
        host.inbox.push_back(Mail::Report(received, counts.then_some(discovery)));
        host.arm(self.queue);
        true
    }

    /// A device has received a scanner's request.
    pub(super) fn report_request(
        &mut self,
        asker: ScannerId,
        request: Signal<'_>,
        sent: Transmission,
    ) {
        let node = self.prepared.node_of_device(request.id.device);
        let Some(host) = node.and_then(|node| self.hosts.get(node.id)) else { return };
        host.inbox.push_back(Mail::Request(Received {
            sender: self.prepared.peer(Actor::Scanner(asker)),
            data: Data::NONE,
            level: self.links.at_device(request, asker).unwrap_or(Dbm::USUAL),
            channel: sent.channel,
        }));
        host.arm(self.queue);
    }

    /// Something that a host has asked for will be over at this time.
    pub(super) fn will_be_done(&mut self, id: NodeId, at: Instant, done: Done) {
        if let Some(host) = self.hosts.get(id) {
            host.agenda.set(Due::Done(done), host.deadline_at(at));
            host.arm(self.queue);
        }
    }

    /// Tells a host at once that something is over.
    pub(super) fn tell_now(&mut self, id: NodeId, now: Instant, done: Done) -> Result<(), Halt> {
        if let Some(host) = self.hosts.get(id) {
            host.reach(host.deadline_at(now));
        }
        self.call(id, Moment::At(now), |protocol, node| protocol.done(node, done))
    }

    /// Gives a host the first of its mail.
    #[inline(never)]
    pub(super) fn tell_host(&mut self, id: NodeId) -> Result<(), Halt> {
        let now = self.queue.now();
        let Some(host) = self.hosts.get(id) else { return Ok(()) };
        host.reach(host.deadline_at(now));
        let scanner = host.roles.scanner;
        let discovery = match host.inbox.pop_front() {
            Some(Mail::Report(received, discovery)) => {
                // The handler comes first, so that it sees even the report that ends the run.
                let report = received.report();
                self.call(id, Moment::At(now), |protocol, node| protocol.report(node, report))?;
                let host = self.hosts.get(id);
                host.filter(|it| it.discovering == Discovering::ByReports).and(discovery)
            }
            Some(Mail::Request(received)) => {
                let request = received.report();
                return self.call(id, Moment::At(now), |it, node| it.scan_request(node, request));
            }
            Some(Mail::Discovery(discovery)) => {
                host.arm(self.queue);
                Some(discovery)
            }
            None => None,
        };
        if let Some((scanner, Discovery { device, event_start })) = scanner.zip(discovery) {
            self.count_discovery(scanner, now, Discovered { device, event_start });
        }
        Ok(())
    }

    /// Tells a host of the first of its deadlines.
    #[inline(never)]
    pub(super) fn wake_host(&mut self, id: NodeId) -> Result<(), Halt> {
        let Some(host) = self.hosts.get(id) else { return Ok(()) };
        let Some((due, deadline)) = host.agenda.pop() else { return Ok(()) };
        host.reach(deadline);
        host.step(deadline.at);
        self.call(id, Moment::At(deadline.at), |protocol, node| match due {
            Due::Done(done) => protocol.done(node, done),
            Due::Timer(timer) => protocol.timer(node, timer),
        })
    }

    /// Calls one handler of a node's protocol, if it has one, and turns any failure into an error.
    fn call(
        &mut self,
        id: NodeId,
        moment: Moment,
        handler: impl FnOnce(&mut dyn Protocol, &mut Node<'_>) -> Handled,
    ) -> Result<(), Halt> {
        let now = moment.now();
        let count = self.prepared.setup.node_count();
        let is_origin = self.hosts.origin == Some(id);
        let Some(host) = self.hosts.get(id) else { return Ok(()) };
        // A run goes on a little past the horizon, but only to see its last events out.
        if now > self.prepared.horizon() {
            host.arm(self.queue);
            return Ok(());
        }
        let settings = host.settings;
        let roles = host.roles;
        let facts = NodeFacts {
            id,
            count,
            now: host.reading,
            warm_up: host.warm_up,
            is_origin,
            parameters: settings.parameters(),
        };
        let mut protocol = host.protocol.take();
        let mut draws = host.draws;

        let mut port = Port { run: self, roles, moment, halt: None };
        // Whatever a panic leaves half done is dropped, since the run ends with it.
        let ended = catch_unwind(AssertUnwindSafe(|| {
            let protocol = protocol.get_or_insert_with(|| settings.make(id));
            handler(&mut **protocol, &mut Node::new(facts, &mut draws, &mut port))
        }));
        port.halt.map_or(Ok(()), Err)?;

        let Some(host) = self.hosts.get(id) else { return Ok(()) };
        host.protocol = protocol;
        host.draws = draws;
        host.arm(self.queue);
        let fault = host.excess().or(match ended {
            Ok(handled) => handled.err().map(|error| ProtocolFault::Failed(error.into())),
            Err(panic) => Some(ProtocolFault::Panicked(message_of(&*panic))),
        });
        let at = now.since(Instant::ZERO);
        let error = |fault| ProtocolError::new(settings.name(), id, self.id, at, fault);
        fault.map_or(Ok(()), |fault| Err(Halt::Protocol(Box::new(error(fault)))))
    }
}

fn message_of(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<&str>().copied();
    let text = text.or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    text.unwrap_or("with no message").to_owned()
}

/// The run, as one handler's commands reach it.
struct Port<'p, 'r, 'a, O> {
    run: &'p mut Run<'r, 'a, O>,
    roles: NodeRoles,
    moment: Moment,
    /// What has gone wrong that is not the protocol's doing.
    halt: Option<Halt>,
}

impl<O: Observer> Commands for Port<'_, '_, '_, O> {
    fn obey(&mut self, command: Command<'_>) -> Result<(), CommandError> {
        let now = self.moment.now();
        let Some(host) = self.run.hosts.get(self.roles.id) else { return Ok(()) };
        host.step(now);
        if host.excess().is_some() {
            return Err(CommandError::TooManySteps);
        }
        match command {
            Command::Radio(command) => return self.command_radio(command),
            Command::SetTimer(timer, _) if host.agenda.timers_beside(timer) >= limits::TIMERS => {
                return Err(CommandError::TooManyTimers);
            }
            Command::SetTimer(timer, after) => {
                host.agenda.set(Due::Timer(timer), host.deadline_after(now, after));
            }
            Command::CancelTimer(timer) => {
                host.agenda.cancel(Due::Timer(timer));
            }
            Command::Discover(peer) => return self.discover(peer),
            Command::DiscoverManually => host.discovering = Discovering::Manually,
            Command::HoldMessage if !host.is_holding => {
                host.is_holding = true;
                self.run.tracker.flood.iter_mut().for_each(|flood| flood.hold());
            }
            Command::ReleaseMessage if host.is_holding => {
                host.is_holding = false;
                self.run.tracker.flood.iter_mut().for_each(|flood| flood.release());
            }
            Command::HoldMessage | Command::ReleaseMessage => {}
            Command::Add(..) if now < Instant::ZERO => {}
            Command::Add(figure, amount) => return self.run.hosts.figures.add(figure, amount),
        }
        Ok(())
    }
}

impl<O: Observer> Port<'_, '_, '_, O> {
    fn discover(&mut self, peer: Peer) -> Result<(), CommandError> {
        let role = self.run.prepared.setup.role_of(peer).ok_or(CommandError::NoSuchPeer(peer))?;
        if let Actor::Device(device) = role
            && Some(device) != self.roles.device
            && self.moment.now() >= Instant::ZERO
            && let Some(host) = self.run.hosts.get(self.roles.id)
        {
            let discovery = Discovery { device, event_start: self.moment.now() };
            host.inbox.push_back(Mail::Discovery(discovery));
        }
        Ok(())
    }

    fn command_radio(&mut self, command: RadioCommand) -> Result<(), CommandError> {
        let run = &mut *self.run;
        let NodeRoles { id, device, scanner, .. } = self.roles;
        let mut controller = run.controllers.of_node(self.roles);
        controller.check(&command)?;
        let is_listen = matches!(command, RadioCommand::Listen { .. });
        let replaced = match command {
            RadioCommand::Advertise(_) | RadioCommand::StopAdvertising => &[Done::Advertising][..],
            _ => &[Done::Listening, Done::GaveUp],
        };
        let change = match controller.obey(command, self.moment, run.draws) {
            Ok(change) => change,
            Err(error) => {
                self.halt = Some(error.into());
                return Ok(());
            }
        };

        let window = scanner.and_then(|id| run.controllers.scanner(id).window());
        if let Some(host) = run.hosts.get(id) {
            for done in replaced {
                host.agenda.cancel(Due::Done(*done));
            }
            if let Some(window) = window.filter(|_| is_listen) {
                host.agenda.set(Due::Done(Done::Listening), host.deadline_at(window.closes));
            }
        }
        // As the run begins there is nothing to end, and every role is queued once all the hosts
        // have started.
        if let Moment::At(now) = self.moment {
            device.into_iter().for_each(|id| run.arm_advertiser(id));
            if let Some(id) = scanner {
                run.note_change(id, now, change);
                run.arm_window(id);
                run.arm_step(id);
            }
        }
        Ok(())
    }
}
