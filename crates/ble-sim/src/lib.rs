//! The engines, statistics and study runner of the ble-des simulator.
