//! `spec.source.postgres`.

use tailrace_core::Result;
use tailrace_crds as spec;

use super::{AssembledSource, Assembly, invalid};

impl Assembly<'_> {
    pub(super) fn postgres(&self, _: &spec::PostgresSource) -> Result<AssembledSource> {
        Err(invalid("source.postgres", "is not supported yet"))
    }
}
