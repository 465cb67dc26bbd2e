//! `spec.source.mongodb`.

use tailrace_core::Result;
use tailrace_crds as spec;

use super::{AssembledSource, Assembly, invalid};

impl Assembly<'_> {
    pub(super) fn mongodb(&self, _: &spec::MongodbSource) -> Result<AssembledSource> {
        Err(invalid("source.mongodb", "is not supported yet"))
    }
}
