//! Tables, plots, reports and trace formats for the ble-des simulator.
