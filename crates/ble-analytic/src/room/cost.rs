//! What each step adds to the [`Work`](super::Work) of a prediction.
//!
//! These are rough estimates, in units of a nanosecond or two. They decide how far an average is
//! refined and when a point is given up, so changing one can change a prediction.

// Setting up a room.
/// For each interval that a group of the crowd can have.
pub(super) const ROOM_PER_KIND: usize = 2_000;
/// One strength of a device at a receiver.
pub(super) const LEVEL: usize = 100;
/// A group's load at a receiver, for each of its intervals.
pub(super) const LOAD_PER_KIND: usize = 20;
/// Panjer's recursion at one strength, and what each strength of the neighbours adds to it.
pub(super) const PANJER: usize = 2_000;
pub(super) const PANJER_PER_LEVEL: usize = 5;
/// The crowd as one of its own groups meets it, and what each group adds to that.
pub(super) const SOURCE: usize = 5_000;
pub(super) const SOURCE_PER_GROUP: usize = 2_000;
/// The time that one group takes from a scanner on one channel.
pub(super) const OFFER: usize = 5_000;
/// How one interferer's overlaps recur, and each later event that they are looked for in.
pub(super) const RECURRENCE: usize = 2_000;
pub(super) const RECURRENCE_PER_LAG: usize = 50;

// Setting up a march.
/// The march itself, and each scanner in each layout of an event.
pub(super) const MARCH: usize = 600;
pub(super) const MARCH_PER_LISTENING: usize = 150;
/// The target's strength and chances at one scanner.
pub(super) const LISTENER: usize = 200;

// One event of a march.
/// Finding out whether any window is open, and what each scanner adds to that.
pub(super) const WINDOW_CHECK: usize = 10;
pub(super) const WINDOW_CHECK_PER_SCANNER: usize = 5;
/// Taking the pending delays, and each cell that they touch.
pub(super) const SETTLE: usize = 60;
pub(super) const SETTLE_PER_CELL: usize = 2;
/// Finding the stretches that have one audience, and each arc and edge that takes.
pub(super) const STRETCHES: usize = 20;
pub(super) const STRETCHES_PER_ARC: usize = 8;
pub(super) const STRETCHES_PER_EDGE: usize = 30;
/// One of a node's own events, and what its span adds if that may be in the way.
pub(super) const OWN_EVENT: usize = 15;
pub(super) const OWN_SPAN: usize = 25;
/// The chance of being heard by one audience, and what each scanner adds to it.
pub(super) const EVENT: usize = 60;
pub(super) const EVENT_PER_SCANNER: usize = 15;
/// What that is multiplied by if a scanner waits for a response.
pub(super) const RESPONSE_FACTOR: usize = 2;
/// Each cell of a profile, and each time that a stretch covers one.
pub(super) const PROFILE_PER_CELL: usize = 2;
pub(super) const COVERED_CELL: usize = 4;
/// One peak in the starts of neighbours that wake.
pub(super) const PEAK: usize = 60;

// Paths, for connecting.
/// Setting one up.
pub(super) const PATH: usize = 300;
/// One event, and what each scanner adds to it.
pub(super) const PATH_EVENT: usize = 25;
pub(super) const PATH_EVENT_PER_SCANNER: usize = 8;
/// Looking whether one scanner listens to one PDU.
pub(super) const PATH_WINDOW: usize = 12;
/// A PDU that is listened to, for each scanner of the room.
pub(super) const PATH_PDU_PER_SCANNER: usize = 60;

// Back-off.
/// Conditioning one scanner's back-off on a missed event, for each two counts that it tells apart.
pub(super) const BACKOFF_MISS: usize = 80;
/// One scanner's chance of asking.
pub(super) const BACKOFF_ASKS: usize = 30;
/// One implicit step, and each scanner that may spoil its requests.
pub(super) const BACKOFF_STEP: usize = 200;
pub(super) const BACKOFF_PER_RIVAL: usize = 150;
/// For how long a scanner has listened, and what each of its pauses adds to that.
pub(super) const LISTENED: usize = 30;
pub(super) const LISTENED_PER_PAUSE: usize = 150;

// Each bin of a histogram.
/// Accumulating it.
pub(super) const SUM_PER_BIN: usize = 2;
/// Multiplying two distributions.
pub(super) const PRODUCT_PER_BIN: usize = 4;
/// Adding an exponential tail.
pub(super) const DECAY_PER_BIN: usize = 10;
/// An inventory's clumps: for each curve, and for each pair of curves.
pub(super) const CLUMPS_PER_CURVE: usize = 60;
pub(super) const CLUMPS_PER_PAIR: usize = 3;

// A site's histories.
/// Setting up a kind of device, and each sender that it has for a neighbour.
pub(super) const SITE_KIND: usize = 10_000;
pub(super) const SITE_KIND_PER_SENDER: usize = 60;
/// Setting up a history, and each scanner of a device that has one place.
pub(super) const SITE_HISTORY: usize = 200;
pub(super) const SITE_SCANNER: usize = 100;
/// One event, each new neighbour near it, and each step of a neighbour to another event.
pub(super) const SITE_EVENT: usize = 60;
pub(super) const SITE_NEIGHBOUR: usize = 150;
pub(super) const SITE_STEP: usize = 20;
/// Whether a scanner listens to a PDU.
pub(super) const SITE_WINDOW: usize = 10;
/// If it does: a strength or a threshold, each meeting's part in that, and all the shadows.
pub(super) const SITE_LEVEL: usize = 20;
pub(super) const SITE_MEETING: usize = 6;
pub(super) const SITE_SHADOWS: usize = 60;
/// Setting up a scanner's table, and keeping one of its rows.
pub(super) const SITE_TABLE: usize = 80;
pub(super) const SITE_ROW: usize = 1;
/// A PDU changes so many rows for each unit.
pub(super) const SITE_ROWS_A_UNIT: usize = 6;
/// One sum or product in all the histories of a batch.
pub(super) const SITE_BATCH: usize = 5;
/// Finding a spot's row at a scanner, and adding the spot to its cell.
pub(super) const SITE_SPOT: usize = 8;
pub(super) const SITE_CELL: usize = 30;
