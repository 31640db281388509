//! How fast a gigabyte of each kind of capture is fitted, and how often a room comes back whole.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::time::Instant;

use ble_des::Runner;
use ble_des_tests::captures::{Container, Hci, Link, Log, Packet, packets, room};
use ble_des_tests::random::Dice;
use ble_des_tests::{peak_megabytes, point};

const GIGABYTE: u64 = 1_000_000_000;
const LAP_NANOS: u64 = 20_000_000_000;
const ROOMS: u64 = 2_000;

/// The same packets a lap later. Each device takes a new address every `stay` laps.
fn lap(first: &[Packet], number: u64, stay: u64) -> Vec<Packet> {
    let later = |packet: &Packet| {
        let mut later = Packet { nanos: packet.nanos + number * LAP_NANOS, ..packet.clone() };
        later.rename((number / stay) as u32 * 64 + u32::from(packet.device().unwrap_or(0)));
        later
    };
    first.iter().map(later).collect()
}

fn measure(name: &str, mut bytes_of_lap: impl FnMut(u64) -> Vec<u8>) -> io::Result<()> {
    let mut out = BufWriter::new(tempfile::tempfile()?);
    let (mut size, mut laps) = (0, 0..);
    while let Some(number) = laps.next().filter(|_| size < GIGABYTE) {
        let bytes = bytes_of_lap(number);
        size += bytes.len() as u64;
        out.write_all(&bytes)?;
    }
    let mut file: File = out.into_inner()?;
    file.rewind()?;
    let began = Instant::now();
    io::copy(&mut file, &mut io::sink())?;
    let plain = began.elapsed().as_secs_f64();
    file.rewind()?;
    let began = Instant::now();
    let fit = Runner::new().fit(&file).map_err(io::Error::other)?;
    let seconds = began.elapsed().as_secs_f64();
    println!(
        "{name:<44} {:>5.0} MB/s, {:>4.1} × a plain read, {:>6} devices, {:>6} fitted, peak {:.0} MB",
        size as f64 / 1e6 / seconds,
        seconds / plain,
        fit.devices().len(),
        fit.devices().filter(|it| it.mode().is_some()).count(),
        peak_megabytes().unwrap_or(f64::NAN)
    );
    Ok(())
}

fn main() -> io::Result<()> {
    let first = packets(&point(
        r#"until: Horizon, horizon: "19s", scanners: [(interval: "100ms", window: "100ms")], target: (adv_interval: "30ms", payload: 12),
        crowd: [(count: 39, adv_interval: (from: "30ms", to: "300ms"), delay_step: "1.25ms", payload: 12)]"#,
    ));
    measure("btsnoop", |number| {
        let mut log = Log::default();
        log.reports(&lap(&first, number, u64::MAX), 0, &mut Dice::new(0));
        log.write(Hci::ALL[0]).split_off(if number == 0 { 0 } else { 16 })
    })?;
    let (pcap, pcapng) = (Container::ALL[0], Container::ALL[3]);
    let sniffers = [
        (Link::Bare, pcap, u64::MAX),
        (Link::Unchecked, pcapng, u64::MAX),
        (Link::Nordic3, pcapng, u64::MAX),
        (Link::Checked, pcapng, 45),
        (Link::Checked, pcapng, 1),
    ];
    for (link, container, stay) in sniffers {
        let rotation = if stay == u64::MAX {
            String::new()
        } else {
            format!(", new addresses every {} s", 20 * stay)
        };
        measure(
            &format!(
                "{} in {}{rotation}",
                link.number(),
                if container == pcap { "pcap" } else { "pcapng" }
            ),
            |number| {
                let mut bytes =
                    if number == 0 { container.header(link.number()) } else { Vec::new() };
                // A new address spoils the CRC, which only some links vouch for.
                let mut packets = lap(&first, number, stay);
                if link != Link::Checked {
                    packets
                        .iter_mut()
                        .zip(&first)
                        .for_each(|(it, own)| it.bytes.clone_from(&own.bytes));
                }
                link.frames(&packets).iter().for_each(|frame| container.add(&mut bytes, frame));
                bytes
            },
        )?;
    }
    let faults: Vec<_> = (0..ROOMS).filter_map(|case| room(case, 600).check().err()).collect();
    println!(
        "{} of {ROOMS} rooms came back in every setting. The others:\n{}",
        ROOMS - faults.len() as u64,
        faults.join("\n")
    );
    Ok(())
}
