//! The most that a scenario may ask for. Below these, the engines' arithmetic cannot overflow.

use std::ops::RangeInclusive;

use ble_des_core::Duration;

/// The newest version of the scenario format.
pub const VERSION: u64 = 1;
/// Bytes of text in a scenario, with or without its defaults filled in.
pub const FILE_BYTES: usize = 10 << 20;
/// Bytes of text in a CSV file of positions.
pub const TABLE_BYTES: usize = 64 << 20;
/// Values in a scenario's text, each counted once for every bracket around it.
pub const WRITTEN_VALUES: usize = 700_000;
/// Brackets within brackets.
pub const NESTING: usize = 16;
/// Characters in the name of a scenario or of a variable.
pub const NAME_CHARS: usize = 1_000;
/// Sweep variables.
pub const VARIABLES: usize = 64;
/// Points of a sweep.
pub const POINTS: u64 = 100_000;
/// Points times the values in each, defaults included.
pub const VALUES: u64 = 20_000_000;
/// Runs of one point.
pub const RUNS: u64 = 1_000_000_000_000;
/// Deadlines.
pub const DEADLINES: usize = 1_000;
/// Quantiles.
pub const QUANTILES: usize = 100;
/// Scanners.
pub const SCANNERS: usize = 10_000;
/// Nodes, whose roles count against neither the scanners nor the devices.
pub const NODES: u32 = 10_000;
/// Groups of nodes.
pub const NODE_GROUPS: usize = 1_000;
/// Ordered pairs of nodes, where those are measured.
pub const PAIRS: u64 = 2_000_000;
/// A group's `parameters`, and the values in one list of them.
pub const PARAMETERS: usize = 1_000;
/// The `events` and `relay_events` of a mesh.
pub const MESH_EVENTS: u64 = 1_000;
/// Its `ttl`, which has seven bits.
pub const TTL: u64 = 127;
/// Its `cache`.
pub const CACHE: u64 = 65_535;
/// Its least `every`.
pub const SHORTEST_MESH_PERIOD: Duration = Duration::from_millis(1);
/// A group's `warm_up`.
pub const WARM_UP: Duration = Duration::from_secs(3_600);
/// Entries of each table of presets, of `radios` and of `batteries`.
pub const DEFINITIONS: usize = 1_000;
/// Devices in the crowd.
pub const DEVICES: u64 = 1_000_000;
/// A group's `positions`.
pub const POSITIONS: usize = 200_000;
/// The horizon, and each deadline.
pub const HORIZON: Duration = Duration::from_secs(10_000 * 3_600);
/// Any other duration.
pub const DURATION: Duration = Duration::from_secs(24 * 3_600);
/// Values that the random delay can take.
pub const DELAY_CHOICES: u64 = 100_000_000;
/// The `m` of `Dra`.
pub const DRA_CYCLE: u64 = 1_000_000;
/// The intervals of a `Cycle`.
pub const CYCLE: usize = 1_000;
/// `clock_ppm`.
pub const CLOCK_PPM: f64 = 100_000.0;
/// `capture_margin`, in dB.
pub const CAPTURE_MARGIN: f64 = 1_000.0;
/// A scanner's `pauses`.
pub const PAUSES: usize = 16;
/// The least `every` of a pause, since each start is an event.
pub const SHORTEST_PAUSE_PERIOD: Duration = Duration::from_micros(100);
/// The `events` of a message, and `frames`.
pub const EVENTS: u64 = 1_000_000;
/// The `attempts` of `connect`.
pub const ATTEMPTS: u64 = 1_000_000;
/// Its least `timeout`, since each attempt is an event.
pub const SHORTEST_TIMEOUT: Duration = Duration::from_micros(100);
/// Its `conn_interval`. The least leaves room for the two packets at an anchor.
pub const CONN_INTERVALS: RangeInclusive<Duration> =
    Duration::from_micros(500)..=Duration::from_secs(60);
/// `aux_slots`.
pub const AUX_SLOTS: u64 = 255;
/// `aux_delay` and `aux_every` together, in advertising intervals.
pub const AUX_WAIT: u64 = 1_000;
/// A distance or a coordinate, in metres.
pub const METRES: f64 = 1e6;
/// `speed`, in metres a second.
pub const SPEED: f64 = 1e4;
/// The `exponent` of `path_loss`.
pub const PATH_LOSS_EXPONENT: f64 = 10.0;
/// Its other fields, in dB.
pub const PATH_LOSS_DECIBELS: f64 = 200.0;
/// A radio's `tx_at`.
pub const TX_POWERS: usize = 100;
/// `other_load`, in µA.
pub const OTHER_LOAD: f64 = 1e7;
/// `bursts_per_day`.
pub const BURSTS_PER_DAY: f64 = 1e6;
/// The requirements of a tuning.
pub const REQUIREMENTS: usize = 32;
/// Threads of one study.
pub const THREADS: usize = 1_024;
/// Shards of one study.
pub const SHARDS: u32 = 100_000;
/// Bytes in a line of a trace.
pub const TRACE_LINE_BYTES: usize = 64 << 20;
