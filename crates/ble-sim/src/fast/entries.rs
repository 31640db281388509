//! Events as the lanes give them: in rows of eight, with holes.

use ble_des_core::{DeviceId, Instant};

use super::air::AdvEvent;
use super::vector::{LANES, Row};

/// For each set of lanes, as bits, those lanes in order.
static LANES_OF: [[Place; LANES]; 1 << LANES] = {
    let (mut table, mut bits) = ([[0; LANES]; 1 << LANES], 0);
    while bits < table.len() {
        let (mut left, mut count) = (bits, 0);
        while left != 0 {
            table[bits][count] = left.trailing_zeros();
            (left, count) = (left & (left - 1), count + 1);
        }
        bits += 1;
    }
    table
};

/// Where an event lies among the rows.
pub(super) type Place = u32;
/// No event lies here. Its start is never, so it can be read like any other.
pub(super) const NOWHERE: Place = 0;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) start: Instant,
    pub(super) number: u64,
    pub(super) device: DeviceId,
}

impl From<AdvEvent<'_>> for Entry {
    #[inline]
    fn from(AdvEvent { start, number, device, .. }: AdvEvent<'_>) -> Self {
        Self { start, number, device }
    }
}

/// Each device's events are entered in order of time. Nothing here branches on what was drawn.
pub(super) struct Entries {
    /// These three are equally long, and in use up to the place `filled`.
    starts: Vec<Row>,
    numbers: Vec<Row>,
    devices: Vec<[u32; LANES]>,
    filled: usize,
    /// It has as many places, and is in use up to `count`.
    places: Vec<Place>,
    count: usize,
    /// The first place and the lanes of each row that it lacks so far.
    unlisted: Vec<(Place, u8)>,
}

impl Entries {
    pub(super) fn new() -> Self {
        Self {
            starts: vec![[Instant::NEVER.as_nanos(); LANES]],
            numbers: vec![[0; LANES]],
            devices: vec![[0; LANES]],
            filled: 1,
            places: vec![NOWHERE; LANES],
            count: 0,
            unlisted: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        (self.filled, self.count) = (1, 0);
    }

    #[cold]
    fn grow(&mut self) {
        let rows = self.starts.len() + self.starts.len() / 4 + 8;
        self.starts.resize(rows, [0; LANES]);
        self.numbers.resize(rows, [0; LANES]);
        self.devices.resize(rows, [0; LANES]);
        self.places.resize(rows * LANES, 0);
    }

    #[inline]
    pub(super) fn push(&mut self, Entry { start, number, device }: Entry) {
        let (row, lane) = (self.filled / LANES, self.filled % LANES);
        if row >= self.starts.len() {
            self.grow();
        }
        self.starts[row][lane] = start.as_nanos();
        self.numbers[row][lane] = number.cast_signed();
        self.devices[row][lane] = device.0;
        self.places[self.count] = self.filled as Place;
        (self.filled, self.count) = (self.filled + 1, self.count + 1);
    }

    /// Enters the events of some `lanes`. [`Self::list_rows`] must follow.
    #[inline(always)]
    pub(super) fn push_row(
        &mut self,
        starts: &Row,
        numbers: Row,
        devices: &[u32; LANES],
        lanes: u8,
    ) {
        let row = (self.filled - 1) / LANES + 1;
        if row >= self.starts.len() {
            self.grow();
        }
        self.starts[row] = *starts;
        self.numbers[row] = numbers;
        self.devices[row] = *devices;
        self.filled = (row + 1) * LANES;
        self.unlisted.push(((row * LANES) as Place, lanes));
    }

    /// Adds those to the places. That comes last, since a store whose address waits for a draw
    /// holds up every load after it.
    #[inline(always)]
    pub(super) fn list_rows(&mut self) {
        let (all, mut count) = (&mut self.places[..], self.count);
        for &(first, lanes) in &self.unlisted {
            let mut places = LANES_OF[usize::from(lanes)];
            for place in &mut places {
                *place |= first;
            }
            all[count..count + LANES].copy_from_slice(&places);
            count += lanes.count_ones() as usize;
        }
        self.count = count;
        self.unlisted.clear();
    }

    /// Where they lie, in the order in which they were entered.
    #[inline]
    pub(super) fn places(&self) -> &[Place] {
        &self.places[..self.count]
    }

    /// The start at every place, holes included, in nanoseconds.
    #[inline]
    pub(super) fn starts(&self) -> &[i64] {
        &self.starts.as_flattened()[..self.filled]
    }

    /// The device at every place.
    #[inline]
    pub(super) fn devices(&self) -> &[u32] {
        &self.devices.as_flattened()[..self.filled]
    }

    #[inline]
    pub(super) fn at(&self, place: Place) -> Entry {
        let place = place as usize;
        Entry {
            start: Instant::from_nanos(self.starts.as_flattened()[place]),
            number: self.numbers.as_flattened()[place].cast_unsigned(),
            device: DeviceId(self.devices.as_flattened()[place]),
        }
    }
}
