//! The lanes that a row of a picture has, from the top down.

use ble_des_core::{Actor, ScannerId};
use ble_gap::params::Setup;
use ble_phy::Channel;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lane {
    Primary(Channel),
    /// All the secondary channels share one.
    Aux,
    /// CONNECT_INDs, which the PDUs that they answer would hide.
    Requests,
    /// A mark for each anchor, with the fate of its last packet.
    Anchors,
    Attempts(ScannerId),
}

impl Lane {
    /// That of what is sent on a channel.
    pub fn of(channel: Channel) -> Self {
        if channel.is_primary() { Self::Primary(channel) } else { Self::Aux }
    }

    /// All of them, if these initiators are drawn.
    pub fn all(setup: &Setup, initiators: Vec<ScannerId>) -> Vec<Self> {
        let mut lanes = Channel::PRIMARY.map(Self::Primary).to_vec();
        lanes.extend(setup.has_extended().then_some(Self::Aux));
        if setup.connects() {
            lanes.extend([Self::Requests, Self::Anchors]);
        }
        lanes.extend(initiators.into_iter().map(Self::Attempts));
        lanes
    }

    /// Whether it shows what scanners do on a channel.
    pub fn is_channel(self) -> bool {
        matches!(self, Self::Primary(_) | Self::Aux)
    }

    pub fn name(self, setup: &Setup) -> String {
        match self {
            Self::Primary(channel) => format!("ch {channel}"),
            Self::Aux => "AUX".to_owned(),
            Self::Requests => "requests".to_owned(),
            Self::Anchors => "anchors".to_owned(),
            Self::Attempts(_) if setup.initiators().count() == 1 => "attempts".to_owned(),
            Self::Attempts(id) => setup.peer(Actor::Scanner(id)).to_string(),
        }
    }
}
