//! A priority queue that keeps on disk what does not fit its memory.
//!
//! A [`Queue`] holds [`Entry`]s in a heap. When that is full it becomes a sorted run on a [`Disk`],
//! and popping merges the heap with the runs. Nothing outlives the process: the files have no name.

mod disk;
mod entry;
mod queue;
mod run;

pub use disk::Disk;
pub use entry::Entry;
pub use queue::Queue;
