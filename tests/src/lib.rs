//! Helpers for the tests and benchmarks that span the workspace.
