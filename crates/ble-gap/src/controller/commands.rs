//! How a controller checks and obeys its host's commands.

use ble_des_core::draw::Draws;
use ble_des_core::{Duration, Instant, Peer};
use ble_phy::Channel;

use super::orders::Order;
use super::scanning::Scanning;
use super::{AdvertiserRole, Controller, ScannerChange, ScannerRole};
use crate::clock::Clock;
use crate::host::{Advert, CommandError, RadioCommand, limits};
use crate::params::Scanner;
use crate::{ScheduleError, Window, Windows};

const ONE_NANOSECOND: Duration = Duration::from_nanos(1);

/// When a command is given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    /// As the host starts, when a steady role can be said to have started earlier. That is at
    /// zero, unless it warms up.
    Start(Instant),
    /// In the run.
    At(Instant),
}

impl Moment {
    /// Its time.
    pub fn now(self) -> Instant {
        let (Self::Start(now) | Self::At(now)) = self;
        now
    }
}

impl Controller<'_, '_> {
    /// Refuses a command that it cannot obey.
    pub fn check(&self, command: &RadioCommand) -> Result<(), CommandError> {
        let advertiser = || self.advertiser.as_ref().ok_or(CommandError::NoAdvertiser);
        let scanner = || self.scanner.as_ref().ok_or(CommandError::NoScanner);
        match *command {
            RadioCommand::Advertise(ref advert) => check_advert(advertiser()?, advert),
            RadioCommand::StopAdvertising => advertiser().map(drop),
            RadioCommand::Scan | RadioCommand::StopScanning => scanner().map(drop),
            RadioCommand::ScanWith { window, interval } => {
                let switch_gap = scanner()?.settings.switch_gap;
                check_time("a scan interval", interval, limits::SHORTEST_SCAN_INTERVAL)?;
                if window.is_zero() || window > interval || switch_gap >= interval {
                    return Err(CommandError::ImpossibleWindow { window, interval });
                }
                Ok(())
            }
            RadioCommand::Listen { channel, lasts } => {
                scanner()?;
                primary(channel).ok_or(CommandError::NoSuchChannel(channel))?;
                check_time("a window", lasts, ONE_NANOSECOND)
            }
            RadioCommand::Connect(peer) => {
                scanner()?.settings.connect.ok_or(CommandError::NoInitiator)?;
                (peer == Peer::Target).then_some(()).ok_or(CommandError::NotConnectable(peer))
            }
        }
    }

    /// Obeys a command that has been checked, and tells what that has done to its scanner.
    pub fn obey(
        &mut self,
        command: RadioCommand,
        moment: Moment,
        draws: Draws<'_>,
    ) -> Result<ScannerChange, ScheduleError> {
        let advert = match command {
            RadioCommand::Advertise(advert) => Some(advert),
            RadioCommand::StopAdvertising => None,
            _ => {
                let change = self.scanner.as_mut().map(|it| it.obey(&command, moment, draws));
                return Ok(change.unwrap_or_default());
            }
        };
        Ok(ScannerChange { closed: self.advertise(advert, moment, draws)?, step: None })
    }

    /// Starts or replaces its advertising, or with no `advert`, stops it. Gives any window that it
    /// has closed for that.
    fn advertise(
        &mut self,
        mut advert: Option<Advert>,
        moment: Moment,
        draws: Draws<'_>,
    ) -> Result<Option<Window>, ScheduleError> {
        let Some(advertiser) = &mut self.advertiser else { return Ok(None) };
        let now = moment.now();
        if moment == Moment::Start(now) {
            match advert.as_mut().filter(|advert| is_under_way(advert)) {
                Some(advert) if now == Instant::ZERO => {
                    return advertiser.start_earlier(advert.clone(), draws).map(|()| None);
                }
                // The warm-up is its past, so it needs only a phase.
                Some(advert) => advert.delay = advertiser.phase(advert.interval, draws),
                None => {}
            }
            advertiser.reset(draws)?;
        }
        // One radio cannot send a request and an event at once, so its exchange is ended first.
        let free_from = self.scanner.as_ref().map_or(now, |it| it.exchange_bound.max(now));
        let guard = advertiser.group().node.map_or(Duration::ZERO, |node| node.guard);
        let order = advert.map_or(Order::Stop, |advert| {
            let due = now + advertiser.clock(draws).scale(advert.delay);
            Order::Start(advert, due.max(free_from + guard))
        });
        advertiser.give(order, now, draws);

        // It could not know of this event when it opened its window, so it loses only the rest.
        let open = self.scanner.as_ref().and_then(|scanner| scanner.scanning.opened());
        let is_lost = open.is_some_and(|window| self.loses(Window { opens: now, ..window }));
        Ok(self.scanner.as_mut().filter(|_| is_lost).and_then(|scanner| scanner.close(now)))
    }
}

impl ScannerRole<'_> {
    /// Obeys a command to scan, listen, connect or stop. Each replaces any other.
    fn obey(&mut self, command: &RadioCommand, moment: Moment, draws: Draws<'_>) -> ScannerChange {
        let now = moment.now();
        let change = self.stop(now);
        let clock = Clock::of_scanner(self.settings, draws, self.id);
        let steady = |settings: &Scanner| match moment {
            Moment::Start(now) => {
                let windows = Windows::new(settings, draws, self.id);
                Scanning::steady(windows.reaching_back(settings, now), now)
            }
            Moment::At(now) => Scanning::steady(Windows::starting(settings, clock, now), now),
        };
        match *command {
            RadioCommand::Scan => self.scanning = steady(self.settings),
            RadioCommand::ScanWith { window, interval } => {
                let settings = Scanner { window, interval, burst: None, ..self.settings.clone() };
                self.scanning = steady(&settings);
            }
            RadioCommand::Listen { channel, lasts } => {
                self.scanning = Scanning::once(Window {
                    channel: primary(channel).unwrap_or(Channel::PRIMARY[0]),
                    phy: self.settings.phy.turns()[0],
                    opens: now,
                    closes: now + clock.scale(lasts),
                });
            }
            RadioCommand::Connect(_) => self.initiator.iter_mut().for_each(|it| it.start(now)),
            _ => {}
        }
        change
    }
}

/// Whether it is taken to have begun earlier, if it is asked for at the start.
fn is_under_way(advert: &Advert) -> bool {
    advert.events.is_none() && advert.delay.is_zero()
}

fn primary(index: u8) -> Option<Channel> {
    Channel::new(index).filter(|channel| channel.is_primary())
}

fn check_time(what: &'static str, time: Duration, least: Duration) -> Result<(), CommandError> {
    if !(least..=limits::DURATION).contains(&time) {
        return Err(CommandError::TimeOutOfRange { what, time, least });
    }
    Ok(())
}

fn check_advert(advertiser: &AdvertiserRole<'_>, advert: &Advert) -> Result<(), CommandError> {
    let group = advertiser.group();
    if advert.events == Some(0) {
        return Err(CommandError::NoEvents);
    }
    let bytes = advert.data.bytes().len();
    if bytes > group.settings.payload_bytes() {
        return Err(CommandError::DataTooLong { bytes, payload: group.settings.payload_bytes() });
    }
    check_time("a delay", advert.delay, Duration::ZERO)?;
    let Some(interval) = advert.interval else { return Ok(()) };
    check_time("an advertising interval", interval, ONE_NANOSECOND)?;
    if group.settings.shortest_interval(interval) < group.longest_event {
        return Err(CommandError::IntervalTooShort { interval, event: group.longest_event });
    }
    Ok(())
}
