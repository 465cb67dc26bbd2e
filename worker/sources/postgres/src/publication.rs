//! The publication: the pipeline's own, which follows `spec.tables`, or one that it only reads.

use postgres_protocol::escape::{escape_identifier, escape_literal};
use tailrace_core::{Error, Reason, Result};

use crate::{pgoutput::Oid, server::Server, slot::START_AFRESH};

#[derive(Clone, Debug)]
pub(crate) struct Publication {
    /// Absent if it is yet to be created.
    pub(crate) oid: Option<Oid>,
    pub(crate) is_ours: bool,
    /// The changes of partitions come under their parent's name.
    pub(crate) has_roots: bool,
}

fn comment(server: &Server) -> String {
    format!("Managed by the Tailrace pipeline {}", server.settings.pipeline)
}

pub(crate) fn quoted_name(server: &Server) -> String {
    escape_identifier(&server.settings.publication)
}

impl Publication {
    /// The one that exists, or else the one that would be created.
    pub(crate) async fn find(server: &Server) -> Result<Self> {
        let sql = format!(
            "SELECT oid, obj_description(oid, 'pg_publication') = $2, {},
                    pubinsert AND pubupdate AND pubdelete AND {}
             FROM pg_publication WHERE pubname = $1",
            server.since(13, "pubviaroot", "false"),
            server.since(11, "pubtruncate", "true"),
        );
        let name = &server.settings.publication;
        let Some(mut row) = server.query(&sql, &[name, &comment(server)]).await?.pop() else {
            return Ok(Self { oid: None, is_ours: true, has_roots: server.major >= 13 });
        };
        let publication =
            Self { oid: row.optional()?, is_ours: row.flag()?, has_roots: row.flag()? };
        if !row.flag()? {
            let cause = format!("the publication {name:?} leaves out some kinds of change");
            return Err(Error::new(Reason::SourceMisconfigured, cause)
                .remedy(format!("Run: {}", publish_everything(server)))
                .remedy("What it has left out is lost, so name the tables in spec.resnapshot if the pipeline has run"));
        }
        Ok(publication)
    }

    /// The one that the log was read with so far.
    pub(crate) async fn find_again(server: &Server, oid: Oid) -> Result<Self> {
        let publication = Self::find(server).await?;
        if publication.oid != Some(oid) {
            let name = &server.settings.publication;
            let cause = format!(
                "the publication that this pipeline began with is not {name:?}, or was dropped"
            );
            return Err(Error::new(Reason::LogPurged, cause).remedy(START_AFRESH));
        }
        Ok(publication)
    }

    /// Fails unless the role could create it.
    pub(crate) async fn check_right(server: &Server) -> Result<()> {
        let sql = "SELECT has_database_privilege(current_database(), 'CREATE')";
        if server.query_one(sql, &[]).await?.flag()? {
            return Ok(());
        }
        let login = &server.settings.login;
        let (database, role) =
            (escape_identifier(&login.database), escape_identifier(&login.username));
        let cause = format!(
            "there is no publication {:?}, and the role cannot create it",
            server.settings.publication
        );
        Err(Error::new(Reason::AccessDenied, cause).remedy(format!(
            "Name another in source.postgres.publication, or run: GRANT CREATE ON DATABASE {database} TO {role}"
        )))
    }

    /// Creates it, without tables.
    pub(crate) async fn create(server: &Server) -> Result<Self> {
        let options = server.since(
            18,
            "WITH (publish_via_partition_root, publish_generated_columns = stored)",
            server.since(13, "WITH (publish_via_partition_root)", ""),
        );
        let (name, comment) = (quoted_name(server), escape_literal(&comment(server)));
        let statements = format!(
            "CREATE PUBLICATION {name} {options}; COMMENT ON PUBLICATION {name} IS {comment}"
        );
        server.run(&statements).await?;
        tracing::info!("created the publication {:?}", server.settings.publication);
        Self::find(server).await
    }

    /// Returns a sentence if it was the pipeline's own.
    pub(crate) async fn drop_own(server: &Server) -> Result<Option<String>> {
        let sql = "SELECT FROM pg_publication WHERE pubname = $1 AND obj_description(oid, 'pg_publication') = $2";
        let name = &server.settings.publication;
        if server.query(sql, &[name, &comment(server)]).await?.is_empty() {
            return Ok(None);
        }
        server.run(&format!("DROP PUBLICATION {}", quoted_name(server))).await?;
        Ok(Some(format!("Dropped the publication {name:?}.")))
    }
}

fn publish_everything(server: &Server) -> String {
    let truncate = server.since(11, ", truncate", "");
    format!(
        "ALTER PUBLICATION {} SET (publish = 'insert, update, delete{truncate}')",
        quoted_name(server)
    )
}
