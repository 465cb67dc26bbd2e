//! MongoDB deployments, the databases that tests make in them, and their part in the fault harness.

mod database;
mod deployment;
mod member;
mod source;

pub use ::mongodb::bson::{self, doc};
pub use database::{Database, document, documents_left, outline};
pub use deployment::Deployment;
pub use member::{CDC_PASSWORD, Member, Version};
pub use source::{AsRows, MongodbSource};
