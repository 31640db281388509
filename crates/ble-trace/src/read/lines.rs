//! The lines of a trace, whatever their ends, and what they hold.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::BufRead;

use ble_des_core::{Duration, Edge, RunId};
use ble_gap::{AttemptFailure, RequestKind};
use ble_phy::{Fate, Phy};
use ble_scenario::wording::shortened;
use ble_scenario::{decode_line, limits};
use serde::de::{Error, Unexpected};
use serde::{Deserialize, Deserializer};

use crate::words::{Step, fate_named};
use crate::{Problem, TraceError};

/// How much of a parser's message is shown.
const LONGEST_MESSAGE: usize = 200;

pub(super) struct Lines<R> {
    input: R,
    bytes: Vec<u8>,
    /// The number of the line last read, from 1.
    pub(super) number: u64,
    /// Whether that line ended in a carriage return, which a line feed may follow.
    after_return: bool,
}

impl<R: BufRead> Lines<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, bytes: Vec::new(), number: 0, after_return: false }
    }

    /// The next line that is not blank.
    pub(super) fn next(&mut self) -> Result<Option<Cow<'_, str>>, TraceError> {
        while self.fill()? {
            if !self.bytes.trim_ascii().is_empty() {
                return Ok(Some(decode_line(&self.bytes)));
            }
        }
        Ok(None)
    }

    fn fill(&mut self) -> Result<bool, TraceError> {
        self.bytes.clear();
        if std::mem::take(&mut self.after_return) && self.input.fill_buf()?.starts_with(b"\n") {
            self.input.consume(1);
        }
        loop {
            let ready = self.input.fill_buf()?;
            let end = ready.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let taken = end.unwrap_or(ready.len());
            let is_over = ready.is_empty();
            self.after_return = ready.get(taken) == Some(&b'\r');
            self.bytes.extend_from_slice(&ready[..taken]);
            self.input.consume(taken + usize::from(end.is_some()));
            if self.bytes.len() > limits::TRACE_LINE_BYTES {
                return Err(Problem::Limit(format!(
                    "{} MiB on a line's length",
                    limits::TRACE_LINE_BYTES >> 20
                ))
                .at(self.number + 1));
            }
            if end.is_some() || is_over {
                let is_line = end.is_some() || !self.bytes.is_empty();
                self.number += u64::from(is_line);
                return Ok(is_line);
            }
        }
    }
}

pub(super) fn parse<'a, T: Deserialize<'a>>(line: &'a str) -> Result<T, Problem> {
    if !line.trim_start().starts_with('{') {
        return Err(Problem::Malformed("the line is not a JSON object".to_owned()));
    }
    serde_json::from_str(line).map_err(|error| match error.is_eof() {
        true => Problem::Cut("this line does not end".to_owned()),
        false => Problem::Malformed(shortened(
            &error.to_string().replace(" at line 1 column", " at column"),
            LONGEST_MESSAGE,
        )),
    })
}

/// A whole number, which tools that know only floats write as `1.0` or `2.988e7`.
fn whole<'de, D: Deserializer<'de>, T: TryFrom<i128>>(input: D) -> Result<T, D::Error> {
    let number = serde_json::Number::deserialize(input)?;
    let float = number.as_f64().unwrap_or(f64::NAN);
    let integer = number.as_i128().or((float.fract() == 0.0).then_some(float as i128));
    let fitting = integer.and_then(|integer| T::try_from(integer).ok());
    fitting.ok_or_else(|| {
        D::Error::invalid_value(Unexpected::Other(&number.to_string()), &"a whole number in range")
    })
}

fn run<'de, D: Deserializer<'de>>(input: D) -> Result<RunId, D::Error> {
    whole(input).map(RunId)
}

fn optional<'de, D: Deserializer<'de>, T: TryFrom<i128>>(input: D) -> Result<Option<T>, D::Error> {
    #[derive(Deserialize)]
    #[serde(bound = "T: TryFrom<i128>")]
    struct Whole<T>(#[serde(deserialize_with = "whole")] T);
    Ok(Option::<Whole<T>>::deserialize(input)?.map(|number| number.0))
}

#[derive(Deserialize)]
pub(super) struct Version {
    #[serde(default, deserialize_with = "optional")]
    pub(super) trace: Option<u64>,
}

#[derive(Deserialize)]
pub(super) struct Header {
    #[serde(deserialize_with = "whole")]
    pub(super) trace: u64,
    pub(super) point: Option<serde_json::Value>,
    pub(super) settings: Option<serde_json::Value>,
    #[serde(default, deserialize_with = "optional")]
    pub(super) runs: Option<u64>,
    #[serde(default, deserialize_with = "optional")]
    pub(super) horizon_ns: Option<u64>,
    #[serde(default)]
    pub(super) marks_last: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Kind {
    PduStart,
    PduEnd,
    WindowOpen,
    WindowClose,
    Pause,
    /// Only for people to read: the referee makes its own bookings.
    Booking,
    OwnEvent,
    Discovery,
    Delivery,
    Attempt,
}

impl Kind {
    pub(super) fn edge(self) -> Edge {
        match self {
            Self::PduStart => Edge::PduStart,
            Self::PduEnd => Edge::PduEnd,
            Self::WindowOpen => Edge::WindowOpen,
            Self::WindowClose => Edge::WindowClose,
            Self::Pause | Self::Booking => Edge::PauseStart,
            Self::OwnEvent => Edge::SpanStart,
            Self::Discovery | Self::Delivery => Edge::Report,
            Self::Attempt => Edge::Wake,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum PduType {
    #[default]
    Adv,
    ScanReq,
    ScanRsp,
    AdvExt,
    AuxAdv,
    AuxChain,
    ConnectInd,
    Data,
}

impl PduType {
    /// Whether it is one of an event's PDUs on the primary channels.
    pub(super) fn is_advertising(self) -> bool {
        matches!(self, Self::Adv | Self::AdvExt)
    }

    /// What it asks a device for, if it is a request.
    pub(super) fn request(self) -> Option<RequestKind> {
        match self {
            Self::ScanReq => Some(RequestKind::Scan),
            Self::ConnectInd => Some(RequestKind::Connect),
            _ => None,
        }
    }

    pub(super) fn is_aux(self) -> bool {
        matches!(self, Self::AuxAdv | Self::AuxChain)
    }
}

/// An event.
#[derive(Deserialize)]
pub(super) struct Line {
    #[serde(deserialize_with = "run")]
    pub(super) run: RunId,
    #[serde(deserialize_with = "whole")]
    pub(super) t_ns: i64,
    pub(super) kind: Kind,
    pub(super) device: String,
    #[serde(default, deserialize_with = "optional")]
    pub(super) channel: Option<u64>,
    #[serde(default, deserialize_with = "optional")]
    pub(super) lasts_ns: Option<u64>,
    #[serde(default, deserialize_with = "optional")]
    pub(super) frame: Option<u64>,
    #[serde(default)]
    pub(super) pdu: PduType,
    #[serde(default)]
    pub(super) phy: Phy,
    #[serde(default, deserialize_with = "optional")]
    pub(super) aux_channel: Option<u64>,
    #[serde(default, deserialize_with = "optional")]
    pub(super) aux_start_ns: Option<i64>,
    #[serde(default, deserialize_with = "optional")]
    pub(super) aux_end_ns: Option<i64>,
    #[serde(default, deserialize_with = "optional")]
    pub(super) message_ns: Option<i64>,
    #[serde(default, deserialize_with = "optional")]
    pub(super) event_ns: Option<i64>,
    pub(super) step: Option<Step>,
    #[serde(default, deserialize_with = "optional")]
    pub(super) listens_from_ns: Option<i64>,
    pub(super) cause: Option<AttemptFailure>,
    pub(super) of: Option<String>,
    pub(super) sent_by: Option<String>,
    #[serde(default)]
    pub(super) measured: bool,
    pub(super) to: Option<String>,
    pub(super) rssi: Option<f64>,
    pub(super) rssi_at: Option<BTreeMap<String, f64>>,
    pub(super) overlaps: Option<Vec<Overlap>>,
    pub(super) fate: Option<String>,
    pub(super) received_by: Option<Vec<String>>,
    pub(super) busy_at: Option<Vec<String>>,
    pub(super) lost_at: Option<Vec<String>>,
    #[serde(default)]
    pub(super) last: bool,
}

/// A PDU that overlapped a request, with its strength at the device that was asked.
#[derive(Deserialize)]
pub(super) struct Overlap {
    pub(super) device: String,
    #[serde(deserialize_with = "whole")]
    pub(super) t_ns: i64,
    pub(super) rssi: f64,
}

impl Line {
    /// Its `lasts_ns`, which it needs because it is `what`.
    pub(super) fn length(&self, what: &str) -> Result<Duration, Problem> {
        let lasts = self.lasts_ns.map(Duration::from_nanos);
        lasts.ok_or_else(|| Problem::Malformed(format!("{what} needs `lasts_ns`")))
    }

    /// Whether it can come after its run was stopped, as what was under way then goes on to its end.
    pub(super) fn may_follow_stop(&self) -> bool {
        let is_end = matches!(self.kind, Kind::PduEnd | Kind::WindowClose);
        is_end
            || self.pdu.is_aux()
            || matches!(self.kind, Kind::Booking | Kind::Discovery | Kind::Delivery)
    }

    /// Its place among the events of one instant. Of the requests that a device could answer, any
    /// may be the one, so those that are said to have failed come last. So do the steps that
    /// can follow the end of an attempt.
    pub(super) fn rank(&self) -> (Edge, bool) {
        let has_failed = self.pdu.request().is_some()
            && self.fate.as_deref().is_some_and(|word| fate_named(word) != Some(Fate::Received));
        let is_sequel = matches!(self.step, Some(Step::Due | Step::GaveUp | Step::CalledOff));
        (self.kind.edge(), has_failed || is_sequel)
    }

    /// Whether it says that a PDU did not get as far as `fate` at this scanner.
    pub(super) fn denies(&self, scanner: &str, fate: Fate) -> bool {
        if self.busy_at.iter().flatten().any(|it| it == scanner) {
            return true;
        }
        let receivers = self.received_by.as_ref();
        match self.fate.as_deref().map(fate_named) {
            None => false,
            Some(Some(Fate::Received)) => {
                fate == Fate::Received
                    && receivers.is_some_and(|all| all.iter().all(|it| it != scanner))
            }
            Some(said) => said < Some(fate),
        }
    }
}

/// Stands for a run in which nothing happens.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct EmptyRun {
    #[serde(deserialize_with = "run")]
    pub(super) run: RunId,
    pub(super) last: bool,
}
