//! Writes a capture of each kind into a folder, for tshark and the fuzzers.

fn main() -> std::io::Result<()> {
    let folder = std::path::PathBuf::from(std::env::args().nth(1).expect("a folder is named"));
    std::fs::create_dir_all(&folder)?;
    let samples = ble_des_tests::captures::samples();
    samples.iter().try_for_each(|(name, bytes)| std::fs::write(folder.join(name), bytes))
}
