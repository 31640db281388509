//! What all the scanners make of a sought device's PDU, where no scan request is sent.

use ble_des_core::{Instant, ScannerId};
use ble_phy::Fate;

use super::air::{AdvPdu, Crowd};
use super::chains::AuxChain;
use super::history::{History, Status};
use super::scanners::ScannerSet;

impl ScannerSet<'_> {
    /// The best fate of a PDU at any scanner, which for a pointer is that of its `chain`. Each
    /// scanner that `receives` it is told of. The crowd is searched only if one listens.
    #[inline(always)]
    pub(super) fn fate(
        &self,
        pdu: AdvPdu<'_>,
        chain: Option<&AuxChain<'_, '_>>,
        crowd: &mut impl Crowd,
        history: Option<&History<'_>>,
        mut receives: impl FnMut(ScannerId),
    ) -> Fate {
        let mut best = Fate::NotListening;
        let mut powers = None;
        for (scanner, windows) in (0..).map(ScannerId).zip(self.windows()) {
            if !windows.contain(pdu.sent) || pdu.sent.start < Instant::ZERO {
                continue;
            }
            let fate = match (history.and_then(|it| it.status(scanner, pdu)), chain) {
                (Some(Status::Booked), Some(chain)) => chain.fate(scanner, self),
                (Some(_), _) => Fate::Busy,
                _ if self.is_paused(scanner, pdu.sent) => Fate::Busy,
                _ => match self.fate_at(pdu, scanner, crowd, &mut powers) {
                    // The history knows of no booking, so this pointer was refused.
                    Fate::Received if pdu.group.chains.is_some() => Fate::Busy,
                    fate => fate,
                },
            };
            if fate == Fate::Received {
                receives(scanner);
            }
            best = best.max(fate);
        }
        best
    }
}
