//! Work that outlives a command: saved runs and predictions, and shards.

mod file;
mod sealed;
pub(crate) mod shard;
mod store;
pub(crate) mod users_code;

pub use file::OutputFile;
pub(crate) use sealed::digest;
pub use shard::ShardFile;
pub(crate) use shard::ShardWriter;
pub(crate) use store::PointKey;
pub use store::Store;
