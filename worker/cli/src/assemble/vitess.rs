//! `spec.source.vitess`.

use std::sync::Arc;

use tailrace_core::{Result, Start};
use tailrace_crds as spec;
use tailrace_source_vitess::{Login, ORIGIN, TabletType, Vgtid, VitessSettings, VitessSource};

use super::{AssembledSource, Assembly, invalid};

impl Assembly<'_> {
    pub(super) fn vitess(&self, vitess: &spec::VitessSource) -> Result<AssembledSource> {
        let spec = &self.pipeline.spec;
        let host = vitess.host.clone().ok_or_else(|| {
            invalid("source.vitess.clusterRef", "only the operator can follow it").remedy(
                "Replace it with vtgate's host and port. `kubectl port-forward` to the Service \
                 in the VitessCluster's status.gatewayServiceName gives you both",
            )
        })?;
        let tables = self.tables()?;
        if let Some(index) =
            tables.patterns().iter().position(|pattern| pattern.within(&vitess.keyspace).is_none())
        {
            return Err(invalid(
                &format!("tables[{index}].match"),
                format!("matches nothing in the keyspace {}", vitess.keyspace),
            )
            .remedy(format!("Write it as {}.<table>", vitess.keyspace)));
        }
        let position = |field: &str, text: &str| {
            let vgtid: Vgtid = text.parse().map_err(|problem| invalid(field, problem))?;
            let (given, wanted) = (vgtid.keyspace(), &vitess.keyspace);
            if given != wanted {
                return Err(invalid(
                    field,
                    format!("is of the keyspace {given:?}, not of {wanted}"),
                ));
            }
            Ok(vgtid)
        };
        let start = self.start(position)?;
        if matches!(start, Start::Earliest | Start::Timestamp(_)) {
            return Err(invalid("start.mode", "is not supported for Vitess"));
        }
        let login = |(username, password)| {
            self.secrets.get(password).map(|password| Login { username, password })
        };
        let tablet_type = |tablet_type: &_| match tablet_type {
            spec::TabletType::Primary => TabletType::Primary,
            spec::TabletType::Replica => TabletType::Replica,
            spec::TabletType::Rdonly => TabletType::Rdonly,
        };
        let source = VitessSource::new(VitessSettings {
            host,
            port: vitess
                .port()
                .try_into()
                .map_err(|_| invalid("source.vitess.port", "is not a port"))?,
            login: vitess
                .username
                .clone()
                .zip(vitess.password_secret_ref.as_ref())
                .map(login)
                .transpose()?,
            tls: vitess.tls.as_ref().map(|tls| super::tls(self.secrets, tls)).transpose()?,
            keyspace: vitess.keyspace.clone(),
            shards: vitess.shards.clone(),
            tablet_type: tablet_type(&vitess.tablet_type),
            fallback_tablet_types: vitess.fallback_tablet_types.iter().map(tablet_type).collect(),
            cells: vitess.cells.clone(),
            tables,
            start,
            reset_position: self.reset_position(position)?,
            copies_added_tables: spec.start.mode.copies(),
            resnapshot: self.resnapshot(),
            reporting: self.reporting(),
            stop_on_reshard: vitess.stop_on_reshard,
            seat: self.seat,
        });
        Ok((Arc::new(source), &ORIGIN))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;
    use tailrace_core::{Reason, Seat};
    use tailrace_crds::CdcPipeline;

    use super::*;
    use crate::secrets::Secrets;

    #[test]
    fn a_cluster_ref_that_no_operator_has_resolved_is_an_invalid_spec_with_a_remedy() {
        let source = json!({"vitess": {"clusterRef": {"name": "example"}, "keyspace": "commerce"}});
        let spec = serde_json::from_value(json!({"source": source, "sink": {"stdout": {}}}));
        let pipeline = &CdcPipeline::new("shop", spec.unwrap());
        let assembly = Assembly {
            pipeline,
            catalogs: &[],
            secrets: &Secrets::Mounted,
            seat: Seat::ONLY,
            files_root: None,
        };
        let error = assembly.build(|| panic!("the store was opened")).err().unwrap();
        assert_eq!(error.reason(), Reason::InvalidSpec);
        assert!(error.message().contains("Replace it with vtgate's host and port"), "{error}");
    }
}
