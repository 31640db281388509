//! Traces of extended advertising, in each format.

use std::collections::BTreeSet;

use ble_des_tests::point;
use ble_report::TraceFormat;
use ble_scenario::Point;
use serde_json::Value;

use crate::traces::{audited, joined, lines, written};

const SCANNER: &str = "phy: Both, aux_slots: 2";
const TARGET: &str =
    r#"payload: 600, extended: (primary: Le1M, secondary: Le2M, aux_every: "70ms")"#;

fn room(scanner: &str, target: &str) -> Point {
    point(&format!(
        r#"runs: 2, until: Horizon, horizon: "1s", scanners: [(window: "50ms", interval: "50ms", {scanner})],
        target: (adv_interval: "50ms", {target}),
        crowd: [
            (count: 3, adv_interval: "100ms", extended: (primary: Coded, secondary: CodedS2, aux_every: "400ms")),
            (count: 2, adv_interval: "200ms", payload: 250, extended: (primary: Coded, secondary: Coded)),
            (count: 5, adv_interval: "60ms", payload: 1650, extended: (primary: Le1M, secondary: Le1M)),
            (count: 2, adv_interval: "60ms"),
        ]"#
    ))
}

fn usual() -> Point {
    room(SCANNER, TARGET)
}

/// The shift register of the Core specification, vol 6, part B, 3.1.1, and its bits as they are sent.
fn crc(pdu: &[u8]) -> [u8; 3] {
    let bits = pdu.iter().flat_map(|byte| (0..8).map(move |place| u32::from(byte >> place & 1)));
    let state = bits
        .fold(0x55_5555_u32, |state, bit| (state << 1 & 0xFF_FFFF) ^ ((state >> 23 ^ bit) * 0x65B));
    [16, 8, 0].map(|shift| ((state >> shift) as u8).reverse_bits())
}

#[test]
fn a_capture_has_right_crcs_and_lengths_and_every_pointer_leads_to_its_packet() {
    let (point, mut packets) = (usual(), Vec::new());
    let capture = written(&point, TraceFormat::Pcapng);
    let mut rest = &capture[..];
    while !rest.is_empty() {
        let word = |place: usize| {
            u64::from(u32::from_ne_bytes(rest[4 * place..][..4].try_into().unwrap()))
        };
        if word(0) == 6 {
            packets.push((word(3) << 32 | word(4), &rest[28..][..word(5) as usize]));
        }
        rest = &rest[word(1) as usize..];
    }
    let starts: Vec<_> =
        lines(&point).into_iter().filter(|line| line["kind"] == "pdu_start").collect();
    assert_eq!(packets.len(), starts.len());

    // Each has its time, RF channel, PHY, coding and PDU.
    let decoded = packets.iter().map(|(at, bytes)| {
        let phy = bytes[9] >> 6;
        let (coding, framed) = bytes[14..].split_at(usize::from(phy == 2));
        let (pdu, check) = framed.split_at(framed.len() - 3);
        assert_eq!((&crc(pdu)[..], usize::from(pdu[1])), (check, pdu.len() - 2));
        (*at, bytes[0], phy, coding.first().copied(), pdu)
    });
    let decoded: Vec<_> = decoded.collect();
    let extended = || decoded.iter().filter(|packet| packet.4[0] & 0xF == 7);
    let kinds: BTreeSet<_> =
        extended().map(|&(.., phy, coding, pdu)| (phy, coding, pdu[1])).collect();
    let expected = [
        (0, None, 7),
        (0, None, 172),
        (0, None, 255),
        (1, None, 114),
        (1, None, 255),
        (2, Some(0), 7),
        (2, Some(0), 12),
        (2, Some(0), 255),
        (2, Some(1), 41),
    ];
    assert_eq!(kinds, expected.into());

    let adi = |pdu: &[u8]| pdu[4 + 6 * usize::from(pdu[3] & 1)..][..2].to_vec();
    let mut units = BTreeSet::new();
    for &(at, .., pdu) in extended().filter(|packet| packet.4[3] & 0x10 != 0) {
        let [first, low, high] = pdu[usize::from(pdu[2])..][..3].try_into().unwrap();
        let (unit, channel) = (if first >> 7 == 1 { 300_000 } else { 30_000 }, first & 0x3F);
        let from = at + unit * u64::from(u16::from_le_bytes([low, high & 0x1F]));
        let rf_channel = channel + if channel <= 10 { 1 } else { 2 };
        let leads = extended().any(|it| {
            (from..from + unit).contains(&it.0)
                && (it.1, it.2, adi(it.4)) == (rf_channel, high >> 5, adi(pdu))
        });
        assert!(leads, "the pointer at {at}");
        assert_eq!(unit == 300_000, from - at >= 245_700_000);
        units.insert(unit);
    }
    assert_eq!(units.len(), 2);
}

#[test]
fn bookings_are_worked_out_again_and_recorded_fates_are_not_believed() {
    let point = usual();
    let honest = audited(joined(&lines(&point)), &point).unwrap();
    assert_eq!((honest.contradictions, &honest.mismatch), (0, &None));
    for cause in ["no_slot", "overlap"] {
        let (mut lines, mut lies) = (lines(&point), 0);
        assert_eq!(lines[0]["trace"], 3);
        lines.retain(|line| line["kind"] != "booking");
        for line in lines.iter_mut().filter(|line| line["unbooked"] == cause) {
            (line["fate"], lies) = ("received".into(), lies + 1);
        }
        let audit = audited(joined(&lines), &point).unwrap();
        assert!(lies > 0);
        assert_eq!((audit.contradictions, &audit.tally), (lies, &honest.tally));
    }
    let trace = written(&point, TraceFormat::JsonLines);
    for scanner in ["phy: Both, aux_slots: 1", r#"phy: Both, aux_slots: 2, aux_guard: "3ms""#] {
        assert!(audited(&trace, &room(scanner, TARGET)).unwrap().contradictions > 0);
    }
}

#[test]
fn other_settings_than_the_scenario_has_are_named() {
    let trace = written(&usual(), TraceFormat::JsonLines);
    let changed = |from: &str, to: &str| room(SCANNER, &TARGET.replace(from, to));
    let others = [
        (room("", TARGET), "a window on Coded"),
        (room(SCANNER, ""), "with extended advertising"),
        (changed("Le1M", "Coded"), "`target` on Le1M"),
        (changed("Le2M", "Le1M"), "`target`"),
        (changed("600", "601"), "a chain of"),
        (changed(r#", aux_every: "70ms""#, ""), "a wait for its AUX packet"),
        (changed("70ms", "90ms"), "a multiple of 90ms"),
    ];
    for (other, words) in others {
        let mismatch = audited(&trace, &other).unwrap().mismatch.unwrap_or_default();
        assert!(mismatch.contains(words), "{words}: {mismatch}");
    }
    let legacy = written(&room(SCANNER, ""), TraceFormat::JsonLines);
    assert!(
        audited(legacy, &usual()).unwrap().mismatch.unwrap().contains("with legacy advertising")
    );
}

#[test]
fn a_pointer_must_be_whole_and_lead_to_a_packet() {
    let point = usual();
    let changed = |change: &dyn Fn(&mut Vec<Value>)| {
        let mut lines = lines(&point);
        change(&mut lines);
        audited(joined(&lines), &point)
    };
    let is_own = |line: &Value, pdu: &str| line["device"] == "target" && line["pdu"] == pdu;
    let set = |pdu: &'static str, kind: &'static str, key: &'static str, value: Value| {
        changed(&|lines| {
            lines
                .iter_mut()
                .filter(|line| is_own(line, pdu) && line["kind"] == kind)
                .for_each(|line| line[key] = value.clone())
        })
    };
    let unsent =
        changed(&|lines| lines.retain(|line| !(is_own(line, "aux_chain") && line["run"] == 0)));
    let astray = set("adv_ext", "pdu_start", "aux_channel", 36.into());
    assert!(astray.unwrap().mismatch.unwrap().contains("does not send there"));
    assert!(unsent.unwrap().mismatch.unwrap().contains("does not send there"));
    let refused =
        |result: Result<_, ble_trace::TraceError>| result.map(drop).unwrap_err().to_string();
    assert!(
        refused(set("adv_ext", "pdu_start", "aux_end_ns", Value::Null)).contains("`aux_end_ns`")
    );
    assert!(
        refused(set("adv_ext", "pdu_end", "pdu", "adv".into())).contains("the same at a PDU's end")
    );
}

#[test]
fn perfetto_has_no_slices_that_cross_and_the_picture_says_why_nothing_was_booked() {
    let point = usual();
    let timeline: Value = serde_json::from_slice(&written(&point, TraceFormat::Perfetto)).unwrap();
    let events = timeline["traceEvents"].as_array().unwrap();
    let nanos = |event: &Value, key: &str| (event[key].as_f64().unwrap() * 1e3).round() as u64;
    let slices = events.iter().filter(|event| event["ph"] == "X");
    let slices: BTreeSet<_> = slices
        .map(|it| ((it["pid"].as_u64(), it["tid"].as_u64()), nanos(it, "ts"), nanos(it, "dur")))
        .collect();
    assert!(slices.iter().zip(slices.iter().skip(1)).all(|(a, b)| a.0 != b.0 || a.1 + a.2 <= b.1));
    for track in ["scanner-0 bookings", "target AUX"] {
        let thread =
            events.iter().find(|event| event["args"]["name"] == track).unwrap()["tid"].as_u64();
        assert!(slices.iter().any(|slice| slice.0.1 == thread));
    }

    let picture = String::from_utf8(written(&point, TraceFormat::Svg)).unwrap();
    for words in [
        ">AUX<",
        "no free AUX slot",
        "AUX received",
        r#"<rect class="away""#,
        r#"<rect class="other""#,
    ] {
        assert!(picture.contains(words), "{words}");
    }
}
