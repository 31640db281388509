//! Any bytes are refused or merged. They are sealed first, or the checksum would stop them all.
#![no_main]

use ble_sim::Stop;
use ble_study::{Plan, Predicting};
use sha2::{Digest, Sha256};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    ble_study::ShardFile::read(bytes).ok();

    let body = String::from_utf8_lossy(bytes);
    let folder = std::env::temp_dir().join(format!("ble-des-fuzz-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    let mut is_read = false;
    for index in [1, 2] {
        let body = body.trim_end().replacen("\"index\":1", &format!("\"index\":{index}"), 1);
        let hash =
            body.lines().fold(Sha256::new(), |hash, line| hash.chain_update(line.trim_ascii_end()));
        let sealed = format!("{body}\n{{\"sha256\":\"{:x}\"}}\n", hash.finalize());
        is_read = ble_study::ShardFile::read(sealed.as_bytes()).is_ok();
        if is_read {
            std::fs::write(folder.join(format!("shard-{index}.jsonl")), sealed).unwrap();
        }
    }
    let stop = Stop::default();
    let plan = Plan { predicting: Predicting::No, threads: 1.try_into().ok(), ..Plan::new(&stop) };
    if is_read && let Ok(study) = ble_study::merge(&folder, &plan) {
        ble_report::json(&study);
    }
    std::fs::remove_dir_all(folder).unwrap();
});
