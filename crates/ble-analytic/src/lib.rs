//! Markov-chain predictions of Bluetooth Low Energy discovery latency.
