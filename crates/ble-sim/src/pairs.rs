//! Numbers the ordered pairs of nodes: one that advertises, and another that scans.

use std::ops::Range;

use ble_des_core::{DeviceId, ScannerId};
use ble_gap::params::Setup;

/// A table with a row for each node that advertises, and a column for each that scans. A cell is a
/// pair, unless the two are one node.
#[derive(Debug, Clone)]
pub(crate) struct PairTable {
    first_device: u32,
    first_scanner: u32,
    /// For each row, the column of the same node.
    own_column: Vec<Option<usize>>,
    /// For each column, the row of the same node.
    own_row: Vec<Option<usize>>,
}

impl PairTable {
    pub(crate) fn new(setup: &Setup) -> Self {
        let first_device = setup.each_node().find_map(|node| node.device).map_or(0, |id| id.0);
        let first_scanner = setup.each_node().find_map(|node| node.scanner).map_or(0, |id| id.0);
        let mut own_column = Vec::new();
        let mut own_row = Vec::new();
        for node in setup.each_node() {
            let row = node.device.map(|id| (id.0 - first_device) as usize);
            let column = node.scanner.map(|id| (id.0 - first_scanner) as usize);
            own_column.extend(row.map(|_| column));
            own_row.extend(column.map(|_| row));
        }
        Self { first_device, first_scanner, own_column, own_row }
    }

    fn columns(&self) -> usize {
        self.own_row.len()
    }

    /// For each cell in order, whether it is a pair.
    pub(crate) fn cells(&self) -> impl Iterator<Item = bool> {
        let row = |own: &Option<usize>| {
            let own = *own;
            (0..self.columns()).map(move |column| Some(column) != own)
        };
        self.own_column.iter().flat_map(row)
    }

    /// The cell of a pair, if these two are one.
    #[inline]
    pub(crate) fn cell(&self, device: DeviceId, scanner: ScannerId) -> Option<usize> {
        let row = device.0.checked_sub(self.first_device)? as usize;
        let column = scanner.0.checked_sub(self.first_scanner)? as usize;
        let is_pair = *self.own_column.get(row)? != Some(column) && column < self.columns();
        is_pair.then(|| row * self.columns() + column)
    }

    /// The advertiser of a cell.
    pub(crate) fn device(&self, cell: usize) -> DeviceId {
        DeviceId(self.first_device + (cell / self.columns()) as u32)
    }

    /// The scanner of a cell.
    pub(crate) fn scanner(&self, cell: usize) -> ScannerId {
        ScannerId(self.first_scanner + (cell % self.columns()) as u32)
    }

    /// The row of a node's advertiser.
    #[inline]
    pub(crate) fn row(&self, device: DeviceId) -> usize {
        (device.0 - self.first_device) as usize
    }

    /// The cells of that row.
    pub(crate) fn cells_of(&self, device: DeviceId) -> Range<usize> {
        let first = self.row(device) * self.columns();
        first..first + self.columns()
    }

    /// The cell of the same two nodes the other way round, if both have both roles.
    pub(crate) fn reverse(&self, cell: usize) -> Option<usize> {
        let row = self.own_row[cell % self.columns()]?;
        let column = self.own_column[cell / self.columns()]?;
        Some(row * self.columns() + column)
    }
}
