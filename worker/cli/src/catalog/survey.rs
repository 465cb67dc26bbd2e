//! One look at a cluster.

use std::{io::Write, time::Duration};

use flate2::{Compression, write::GzEncoder};
use futures::future::join_all;
use kube::ResourceExt;
use serde_json::json;
use tailrace_core::{Reason, Result, TableSelection};
use tailrace_crds::{DatabaseSize, Member, Survey, TidbCatalog, worker::shorten};
use tailrace_mysql_client::{Address, Pool, Sighting};
use tailrace_source_tidb::Catalog;
use tailrace_tls::Client;
use tokio::{net::TcpStream, time::timeout};

use super::description::Description;
use crate::{
    assemble::{addresses, discovery, tls},
    secrets::Secrets,
};

const MOST_DATABASES: usize = 100;
const LONGEST_MESSAGE: usize = 256;
const PD_LIMIT: Duration = Duration::from_secs(3);
/// Leaves room in a ConfigMap's 1 MiB for what the compressor has yet to give out.
const SCHEMA_BYTES: usize = 900 << 10;

/// The tables' definitions, as they are published.
pub(super) struct Schemas {
    pub(super) gzipped: Vec<u8>,
    pub(super) tables: i64,
}

pub(super) async fn survey(
    catalog: &TidbCatalog,
    pool: &Pool,
    secrets: &Secrets,
) -> Result<Survey> {
    let cluster = Catalog::new(pool.clone());
    let (version, databases) = (cluster.version().await?, cluster.databases().await?);
    let server = |Sighting { address, login }| {
        member(&address, login.map_err(|failure| failure.to_string()))
    };
    let servers = pool
        .survey()
        .await
        .inspect_err(|fault| tracing::warn!("cannot discover the servers: {fault}"));
    let size = |(name, tables): (&String, &u64)| DatabaseSize {
        name: name.clone(),
        tables: tables.cast_signed(),
    };
    Ok(Survey {
        version: Some(version),
        servers: servers.into_iter().flatten().map(server).collect(),
        pd: placement_drivers(catalog, &cluster, secrets).await?,
        database_count: databases.len().try_into().ok(),
        table_count: Some(databases.values().sum::<u64>().cast_signed()),
        databases: databases.iter().take(MOST_DATABASES).map(size).collect(),
        published_tables: None,
    })
}

async fn placement_drivers(
    catalog: &TidbCatalog,
    cluster: &Catalog,
    secrets: &Secrets,
) -> Result<Vec<Member>> {
    let (access, field) =
        (&catalog.spec.cluster, format!("TidbCatalog {}'s spec.cluster", catalog.name_any()));
    let mut members = addresses(&format!("{field}.pdEndpoints"), &access.pd_endpoints)?;
    if members.is_empty() {
        members = cluster.placement_drivers(&discovery(catalog)).await?;
    }
    let client = access
        .tls
        .as_ref()
        .map(|settings| Client::new(&tls(secrets, settings)?, &format!("{field}.tls")))
        .transpose()?;
    let probe = async |address: &Address| {
        let reached = timeout(PD_LIMIT, reach(address, client.as_ref())).await;
        member(address, reached.unwrap_or_else(|_| Err("it does not answer".into())))
    };
    Ok(join_all(members.iter().map(probe)).await)
}

/// Connects, through TLS if there is a `client`, and asks nothing.
async fn reach(Address { host, port }: &Address, client: Option<&Client>) -> Result<(), String> {
    let socket =
        TcpStream::connect((host.as_str(), *port)).await.map_err(|error| error.to_string())?;
    if let Some(client) = client {
        client.connector.connect(host, socket).await.map_err(|error| error.to_string())?;
    }
    Ok(())
}

fn member(address: &Address, outcome: Result<(), String>) -> Member {
    let mut message = outcome.err();
    message.iter_mut().for_each(|message| shorten(message, LONGEST_MESSAGE));
    Member { address: address.to_string(), reachable: message.is_none(), message }
}

/// In the order of their names, until the ConfigMap is full. A table that cannot be described has
/// the reason in its line.
pub(super) async fn schemas(cluster: &Catalog) -> Result<Schemas> {
    let (mut lines, mut tables) = (GzEncoder::new(Vec::new(), Compression::default()), 0);
    for table in cluster.tables(&TableSelection::new([])).await? {
        let line = match cluster.printed_definition(&table.name).await {
            Ok(definition) => json!(Description::new(&table.name, definition)),
            Err(fault) if fault.reason() == Reason::SourceUnreachable => return Err(fault),
            Err(fault) => {
                json!({"database": table.name.database, "table": table.name.table, "error": fault.message()})
            }
        };
        // A vector takes whatever is written to it.
        _ = lines.write_all(format!("{line}\n").as_bytes());
        tables += 1;
        if lines.get_ref().len() >= SCHEMA_BYTES {
            break;
        }
    }
    Ok(Schemas { gzipped: lines.finish().unwrap_or_default(), tables })
}
