//! `spec.source.tidb.ticdc`.

use tailrace_core::Result;
use tailrace_crds as spec;

use super::{AssembledSource, Assembly, invalid};

impl Assembly<'_> {
    pub(super) fn ticdc(&self, _: &spec::TidbSource, _: &spec::Ticdc) -> Result<AssembledSource> {
        Err(invalid("source.tidb.ticdc", "cannot be read"))
    }
}
