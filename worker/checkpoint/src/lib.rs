//! The checkpoint's format, and the stores that keep it.
//!
//! The stores that need Kubernetes are behind the feature `kubernetes`, so that a sink can use
//! the format without it.

#[cfg(feature = "kubernetes")]
mod config_map;
mod directory;
mod format;
mod memory;
#[cfg(feature = "kubernetes")]
mod volume;

#[cfg(feature = "kubernetes")]
pub use config_map::ConfigMapStore;
pub use directory::{DirectoryStore, LockedDirectory};
pub use format::{decode, encode};
pub use memory::MemoryStore;
#[cfg(feature = "kubernetes")]
pub use volume::VolumeStore;
