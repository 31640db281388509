//! Scenario files, diagnostics and presets for the ble-des simulator.
