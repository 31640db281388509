//! Bluetooth Mesh, as a protocol like any user's.
//!
//! `flooding.rs` may use only the names that are imported here, all of which `ble-des` exports. A
//! test builds that file as a user's program.

mod flooding;

pub use flooding::{Flooding, MeshSettings, Message};

use ble_des_core::{Duration, NodeId};

use crate::{Advert, Done, Handled, Node, Protocol, Report, TimerId};
