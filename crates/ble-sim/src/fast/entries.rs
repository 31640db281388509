//! Stores events as the lanes give them, in rows of eight.
//!
//! A row is stored whole, so a lane with no event leaves a hole. A separate list tells which places
//! hold events.

use ble_des_core::{DeviceId, Instant};

use super::air::AdvEvent;
use super::vector::{LANES, Row};

/// Full storage grows by its rows divided by this, and by [`LEAST_GROWTH`] rows more.
const GROWTH_DIVISOR: usize = 4;
const LEAST_GROWTH: usize = 8;

/// For each mask of lanes, the numbers of its lanes in order. So `0b101` gives 0 and 2.
static LANES_OF: [[EntryIndex; LANES]; 1 << LANES] = {
    let mut table = [[0; LANES]; 1 << LANES];
    let mut bits = 0;
    while bits < table.len() {
        let mut left = bits;
        let mut count = 0;
        while left != 0 {
            table[bits][count] = left.trailing_zeros();
            left &= left - 1;
            count += 1;
        }
        bits += 1;
    }
    table
};

/// Where an event is stored: its row times [`LANES`], plus its lane.
pub(super) type EntryIndex = u32;
/// Stands for no event. It holds one that starts at [`Instant::NEVER`], so it can be read like any
/// other place, without a test.
pub(super) const NOWHERE: EntryIndex = 0;
/// Real events are stored after [`NOWHERE`].
const FIRST_PLACE: usize = NOWHERE as usize + 1;

/// What is stored of an event. Its group follows from its device.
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
    /// `starts`, `numbers` and `devices` always have the same number of rows.
    starts: Vec<Row>,
    numbers: Vec<Row>,
    devices: Vec<[u32; LANES]>,
    /// How many places of those rows are in use, holes included.
    filled: usize,
    /// The places that hold events. It is long enough to list every place of the rows.
    places: Vec<EntryIndex>,
    /// How much of `places` is in use.
    count: usize,
    /// The rows that are not yet in `places`: each one's first place, and its mask of lanes.
    unlisted: Vec<(EntryIndex, u8)>,
}

impl Entries {
    pub(super) fn new() -> Self {
        Self {
            starts: vec![[Instant::NEVER.as_nanos(); LANES]],
            numbers: vec![[0; LANES]],
            devices: vec![[0; LANES]],
            filled: FIRST_PLACE,
            places: vec![NOWHERE; LANES],
            count: 0,
            unlisted: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.filled = FIRST_PLACE;
        self.count = 0;
    }

    #[cold]
    fn grow(&mut self) {
        let rows = self.starts.len() + self.starts.len() / GROWTH_DIVISOR + LEAST_GROWTH;
        self.starts.resize(rows, [0; LANES]);
        self.numbers.resize(rows, [0; LANES]);
        self.devices.resize(rows, [0; LANES]);
        self.places.resize(rows * LANES, NOWHERE);
    }

    #[inline]
    pub(super) fn push(&mut self, Entry { start, number, device }: Entry) {
        let row = self.filled / LANES;
        let lane = self.filled % LANES;
        if row >= self.starts.len() {
            self.grow();
        }
        self.starts[row][lane] = start.as_nanos();
        self.numbers[row][lane] = number.cast_signed();
        self.devices[row][lane] = device.0;
        self.places[self.count] = self.filled as EntryIndex;
        self.filled += 1;
        self.count += 1;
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
        // The first row that is wholly free.
        let row = (self.filled - 1) / LANES + 1;
        if row >= self.starts.len() {
            self.grow();
        }
        self.starts[row] = *starts;
        self.numbers[row] = numbers;
        self.devices[row] = *devices;
        self.filled = (row + 1) * LANES;
        self.unlisted.push(((row * LANES) as EntryIndex, lanes));
    }

    /// Adds the events of the pushed rows to the list of places.
    ///
    /// Where each goes in the list depends on the draws. A store whose address is not yet known
    /// holds up every load after it, so this is left until all the draws are made.
    #[inline(always)]
    pub(super) fn list_rows(&mut self) {
        let all = &mut self.places[..];
        let mut count = self.count;
        for &(first, lanes) in &self.unlisted {
            let mut places = LANES_OF[usize::from(lanes)];
            for place in &mut places {
                *place |= first;
            }
            // Copying all eight needs no branch. The next row overwrites those that are spare.
            all[count..count + LANES].copy_from_slice(&places);
            count += lanes.count_ones() as usize;
        }
        self.count = count;
        self.unlisted.clear();
    }

    /// The places of the events, in the order in which they were entered.
    #[inline]
    pub(super) fn places(&self) -> &[EntryIndex] {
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
    pub(super) fn at(&self, place: EntryIndex) -> Entry {
        let place = place as usize;
        Entry {
            start: Instant::from_nanos(self.starts.as_flattened()[place]),
            number: self.numbers.as_flattened()[place].cast_unsigned(),
            device: DeviceId(self.devices.as_flattened()[place]),
        }
    }
}
