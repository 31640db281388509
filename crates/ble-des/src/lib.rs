//! A discrete-event simulator of Bluetooth Low Energy device discovery.
