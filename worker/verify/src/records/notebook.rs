//! A schema registry in memory, so that a comparison in Avro registers nothing with the real one.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use tailrace_core::{Finding, Result};
use tailrace_format::SchemaRegistry;

/// Its clones share their schemas.
#[derive(Clone, Default)]
pub(crate) struct Notebook(Arc<Mutex<Vec<String>>>);

impl Notebook {
    fn schemas(&self) -> MutexGuard<'_, Vec<String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl SchemaRegistry for Notebook {
    async fn check(&mut self) -> Finding {
        Finding::new("schema registry", Ok("is in memory".into()))
    }

    async fn register(&mut self, _: &str, schema: &str) -> Result<u32> {
        let mut schemas = self.schemas();
        schemas.push(schema.into());
        Ok(schemas.len() as u32 - 1)
    }

    async fn schema(&mut self, id: u32) -> Result<Option<String>> {
        Ok(self.schemas().get(id as usize).cloned())
    }
}
