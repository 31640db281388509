//! The context of a protocol's handlers, and what they are told.

use std::borrow::Cow;

use ble_des::{Advert, CommandError, NodeId, Parameter, Peer, TimerId};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyMappingProxy};
use scoped_tls_hkt::{ReborrowMut, scoped_thread_local};

use crate::duration::{Duration, Time};
use crate::error::refused;
use crate::loan::{Loan, unit_fraction};

/// Hides the lifetime of the simulator's node, which a thread's storage cannot name.
trait AnyNode {
    fn lend(&mut self, act: &mut dyn FnMut(&mut ble_des::Node<'_>));
}

impl AnyNode for ble_des::Node<'_> {
    fn lend(&mut self, act: &mut dyn FnMut(&mut ble_des::Node<'_>)) {
        act(self);
    }
}

struct Lent<'a> {
    loan: Loan,
    node: &'a mut dyn AnyNode,
}

impl<'a> ReborrowMut<'a> for Lent<'_> {
    type Result = Lent<'a>;

    fn reborrow_mut(&'a mut self) -> Lent<'a> {
        Lent { loan: self.loan, node: self.node }
    }
}

scoped_thread_local!(static mut NODE: for<'a> Lent<'a>);

/// A node, as its protocol sees it. It works only during the call that it was given to.
#[pyclass(frozen, module = "ble_des")]
pub struct Node(Loan);

impl Node {
    /// Lets Python use `node` for as long as `call` takes.
    pub fn lend<T>(node: &mut ble_des::Node<'_>, call: impl FnOnce(Self) -> T) -> T {
        let loan = Loan::new();
        NODE.set(Lent { loan, node }, || call(Self(loan)))
    }

    /// `act` must not call Python, which could ask for the node again.
    fn with<T>(&self, act: impl FnOnce(&mut ble_des::Node<'_>) -> T) -> PyResult<T> {
        let mut act = Some(act);
        let mut outcome = None;
        if NODE.is_set() {
            NODE.with(|lent| {
                if lent.loan == self.0 {
                    lent.node.lend(&mut |node| outcome = act.take().map(|act| act(node)));
                }
            });
        }
        outcome.ok_or_else(|| Loan::expired("node", "handler"))
    }

    fn command(
        &self,
        command: impl FnOnce(&mut ble_des::Node<'_>) -> Result<(), CommandError>,
    ) -> PyResult<()> {
        self.with(command)?.map_err(|error| refused(&error))
    }
}

fn parameter(py: Python<'_>, value: &Parameter) -> PyResult<Py<PyAny>> {
    match value {
        Parameter::Whole(number) => number.into_py_any(py),
        Parameter::Number(number) => number.into_py_any(py),
        Parameter::Duration(time) => Duration::from(*time).into_py_any(py),
        Parameter::Bool(truth) => truth.into_py_any(py),
        Parameter::Text(text) => text.into_py_any(py),
        Parameter::List(items) => {
            let items = items.iter().map(|item| parameter(py, item));
            items.collect::<PyResult<Vec<_>>>()?.into_py_any(py)
        }
        other => Err(PyTypeError::new_err(format!("Python has no parameter like {other:?}"))),
    }
}

/// A node's number, or another radio's name in traces.
#[derive(FromPyObject, IntoPyObject)]
enum PeerName {
    Node(u32),
    Other(String),
}

impl From<Peer> for PeerName {
    fn from(peer: Peer) -> Self {
        match peer {
            Peer::Node(node) => Self::Node(node.0),
            other => Self::Other(other.to_string()),
        }
    }
}

impl PeerName {
    fn peer(&self) -> PyResult<Peer> {
        let name = match self {
            Self::Node(number) => return Ok(Peer::Node(NodeId(*number))),
            Self::Other(name) => name,
        };
        let number = name.rsplit('-').next().and_then(|it| it.parse().ok()).unwrap_or(0);
        let numbered = [Peer::Node(NodeId(number)), Peer::Neighbour(number), Peer::Scanner(number)];
        numbered.into_iter().chain([Peer::Target]).find(|it| it.to_string() == *name).ok_or_else(
            || {
                PyValueError::new_err(format!(
                    "{name:?} names no radio: give a node's id, or a report's `sender`"
                ))
            },
        )
    }
}

#[pymethods]
impl Node {
    /// Its number among all the scenario's nodes, from 0.
    #[getter]
    fn id(&self) -> PyResult<u32> {
        self.with(|node| node.id().0)
    }

    /// How many nodes the scenario has.
    #[getter]
    fn count(&self) -> PyResult<u32> {
        self.with(|node| node.count())
    }

    /// Whether it is the node that is to send the message of `until: Delivered`, at zero.
    #[getter]
    fn is_origin(&self) -> PyResult<bool> {
        self.with(|node| node.is_origin())
    }

    /// How long before zero its protocol started.
    #[getter]
    fn warm_up(&self) -> PyResult<Duration> {
        self.with(|node| node.warm_up().into())
    }

    /// The time since its protocol started, by its own clock.
    #[getter]
    fn now(&self) -> PyResult<Duration> {
        self.with(|node| node.now().into())
    }

    /// The `parameters` of its group, at this point of the sweep.
    #[getter]
    fn parameters<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyMappingProxy>> {
        let all = PyDict::new(py);
        for (name, value) in self.with(|node| node.parameters().clone())?.iter() {
            all.set_item(name, parameter(py, value)?)?;
        }
        Ok(PyMappingProxy::new(py, all.as_mapping()))
    }

    /// Draws a whole number below `bound`, or 0 if `bound` is 0.
    fn random_below(&self, bound: u64) -> PyResult<u64> {
        self.with(|node| node.random_below(bound))
    }

    /// Draws a time below `bound`.
    fn random_time(&self, bound: Time) -> PyResult<Duration> {
        let bound = bound.length()?;
        self.with(|node| node.random_time(bound).into())
    }

    /// Draws a number from 0 up to 1.
    fn random(&self) -> PyResult<f64> {
        self.with(|node| unit_fraction(|bound| node.random_below(bound)))
    }

    /// Advertises steadily or for so many `events`, in place of whatever it was asked for before.
    ///
    /// `interval` replaces the advertiser's `adv_interval`, and `data` must fit in its `payload`.
    /// The first event starts `after` a delay, and if `paced`, no sooner than an interval after the
    /// last. If `measured`, the events hold the message of `until: Delivered`.
    #[pyo3(signature = (*, events = None, interval = None, data = None, after = None, paced = false, measured = false))]
    fn advertise(
        &self,
        events: Option<u32>,
        interval: Option<Time>,
        data: Option<Cow<'_, [u8]>>,
        after: Option<Time>,
        paced: bool,
        measured: bool,
    ) -> PyResult<()> {
        let advert = events.map_or_else(Advert::steady, Advert::events);
        let interval = interval.map(Time::length).transpose()?;
        let advert = interval.into_iter().fold(advert, Advert::interval);
        let advert = data.into_iter().fold(advert, Advert::data);
        let advert = advert.after(after.map(Time::length).transpose()?.unwrap_or_default());
        let advert = if paced { advert.paced() } else { advert };
        let advert = if measured { advert.measured() } else { advert };
        self.command(|node| node.advertise(advert))
    }

    /// Stops advertising. An event that has already taken the radio is still sent whole.
    fn stop_advertising(&self) -> PyResult<()> {
        self.command(|node| node.stop_advertising())
    }

    /// Scans with the windows of its `scanner`, in place of any other scanning.
    fn scan(&self) -> PyResult<()> {
        self.command(|node| node.scan())
    }

    /// The same as `scan`, with another window and interval, and no `burst`.
    fn scan_with(&self, window: Time, interval: Time) -> PyResult<()> {
        let window = window.length()?;
        let interval = interval.length()?;
        self.command(|node| node.scan_with(window, interval))
    }

    /// Listens once, from now, on channel 37, 38 or 39. That replaces any other scanning.
    fn listen(&self, channel: u8, lasts: Time) -> PyResult<()> {
        let lasts = lasts.length()?;
        self.command(|node| node.listen(channel, lasts))
    }

    /// Tries to connect to "target", as its scanner's `connect` says, in place of any scanning.
    fn connect(&self, peer: PeerName) -> PyResult<()> {
        let peer = peer.peer()?;
        self.command(|node| node.connect(peer))
    }

    /// Stops scanning, listening or trying to connect. A packet that it is receiving is lost.
    fn stop_scanning(&self) -> PyResult<()> {
        self.command(|node| node.stop_scanning())
    }

    /// Sets the timer of this number to run out once, `after` from now. If it is set, it moves.
    fn set_timer(&self, timer: u32, after: Time) -> PyResult<()> {
        let after = after.length()?;
        self.command(|node| node.set_timer(TimerId(timer), after))
    }

    /// Cancels a timer, if it is set.
    fn cancel_timer(&self, timer: u32) -> PyResult<()> {
        self.command(|node| node.cancel_timer(TimerId(timer)))
    }

    /// Counts a discovery now, of a node by its id or of a report's `sender`.
    fn discover(&self, peer: PeerName) -> PyResult<()> {
        let peer = peer.peer()?;
        self.command(|node| node.discover(peer))
    }

    /// From now on its reports are no discoveries, and only `discover` counts any.
    fn discover_manually(&self) -> PyResult<()> {
        self.command(|node| node.discover_manually())
    }

    /// With `until: Delivered`, keeps the run going, since it has the message still to send.
    fn hold_message(&self) -> PyResult<()> {
        self.command(|node| node.hold_message())
    }

    /// Says that it will not send the message again. A run ends once no node holds it.
    fn release_message(&self) -> PyResult<()> {
        self.command(|node| node.release_message())
    }

    /// Adds to a figure of the protocol's own, which all the nodes of a run share.
    #[pyo3(signature = (figure, amount = 1.0))]
    fn add(&self, figure: &str, amount: f64) -> PyResult<()> {
        self.command(|node| node.add(figure, amount))
    }
}

/// A packet that a node has just received. It may be kept.
#[pyclass(frozen, module = "ble_des")]
pub struct Report {
    sender: Peer,
    /// What the sender's protocol gave to `advertise`. It is empty for any other sender.
    #[pyo3(get)]
    data: Py<PyBytes>,
    /// Its strength, in dBm.
    #[pyo3(get)]
    rssi: f64,
    /// Its channel: 37 to 39, or for extended advertising, that of the last AUX packet.
    #[pyo3(get)]
    channel: u8,
    /// Whether its sender advertised it as `measured`.
    #[pyo3(get)]
    is_measured: bool,
}

impl Report {
    pub fn of(py: Python<'_>, report: ble_des::Report<'_>) -> Self {
        let ble_des::Report { sender, data, rssi, channel, is_measured, .. } = report;
        Self { sender, data: PyBytes::new(py, data).unbind(), rssi, channel, is_measured }
    }
}

#[pymethods]
impl Report {
    /// The id of the node that sent it, or a name such as "target", "neighbour-1" or "scanner-0".
    #[getter]
    fn sender(&self) -> PeerName {
        self.sender.into()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let sender = self.sender().into_bound_py_any(py)?.repr()?;
        let data = self.data.bind(py).repr()?;
        let Self { rssi, channel, .. } = self;
        Ok(format!("Report(sender={sender}, data={data}, rssi={rssi:?}, channel={channel})"))
    }
}

/// The commands that come to an end by themselves.
#[pyclass(frozen, eq, hash, module = "ble_des", rename_all = "SCREAMING_SNAKE_CASE")]
#[derive(PartialEq, Eq, Hash)]
pub enum Done {
    /// The last of so many events is over.
    Advertising,
    /// The window of a `listen` has closed.
    Listening,
    /// A `connect` has succeeded, and the run ends with this call.
    Connected,
    /// A `connect` has used all its `attempts`.
    GaveUp,
}

impl TryFrom<ble_des::Done> for Done {
    type Error = PyErr;

    fn try_from(done: ble_des::Done) -> PyResult<Self> {
        match done {
            ble_des::Done::Advertising => Ok(Self::Advertising),
            ble_des::Done::Listening => Ok(Self::Listening),
            ble_des::Done::Connected => Ok(Self::Connected),
            ble_des::Done::GaveUp => Ok(Self::GaveUp),
            other => Err(PyTypeError::new_err(format!("Python has no `Done` like {other:?}"))),
        }
    }
}
