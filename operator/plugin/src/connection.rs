//! kubectl's flags for choosing a cluster, and the requests that the commands make of it.

use std::{path::PathBuf, time::Duration};

use clap::Args;
use k8s_openapi::api::core::v1::ConfigMap;
use kube::{
    Api, Client, Config, Resource, ResourceExt,
    api::{ListParams, Patch, PatchParams},
    config::{KubeConfigOptions, Kubeconfig},
    core::{DeserializeGuard, NamespaceResourceScope},
};
use serde_json::Value;
use tailrace_crds::{
    CdcPipeline,
    worker::{REPORT_KEY, Report, report_name},
};

use crate::failure::Failure;

#[derive(Args)]
#[command(next_help_heading = "As for kubectl")]
pub(crate) struct Connection {
    /// The pipeline's namespace
    #[arg(short, long, global = true)]
    namespace: Option<String>,
    /// The kubeconfig file
    #[arg(long, global = true, value_name = "FILE")]
    kubeconfig: Option<PathBuf>,
    /// The kubeconfig's context
    #[arg(long, global = true)]
    context: Option<String>,
    /// The kubeconfig's cluster
    #[arg(long, global = true)]
    cluster: Option<String>,
    /// The kubeconfig's user
    #[arg(long, global = true)]
    user: Option<String>,
    /// The API server's address
    #[arg(short, long, global = true, value_name = "URL")]
    server: Option<String>,
    /// A bearer token
    #[arg(long, global = true)]
    token: Option<String>,
    /// Do not check the API server's certificate
    #[arg(long, global = true)]
    insecure_skip_tls_verify: bool,
    /// The user to act as
    #[arg(long = "as", global = true, value_name = "USER")]
    impersonate: Option<String>,
    /// A group to act as; it may be repeated
    #[arg(long = "as-group", global = true, value_name = "GROUP")]
    impersonate_groups: Vec<String>,
    /// How long to wait for one answer; 0 sets no limit
    #[arg(long, global = true, value_name = "DURATION", default_value = "30s", value_parser = humantime::parse_duration)]
    request_timeout: Duration,
}

impl Connection {
    pub(crate) async fn connect(self) -> Result<Cluster, Failure> {
        let unusable =
            |cause: String| Failure::Usage(format!("cannot use the kubeconfig: {cause}"));
        let options =
            KubeConfigOptions { context: self.context, cluster: self.cluster, user: self.user };
        let is_chosen =
            options.context.is_some() || options.cluster.is_some() || options.user.is_some();
        let config = match self.kubeconfig {
            Some(path) => {
                let file =
                    Kubeconfig::read_from(path).map_err(|error| unusable(error.to_string()))?;
                Config::from_custom_kubeconfig(file, &options)
                    .await
                    .map_err(|error| error.to_string())
            }
            None if is_chosen => {
                Config::from_kubeconfig(&options).await.map_err(|error| error.to_string())
            }
            None => Config::infer().await.map_err(|error| error.to_string()),
        };
        let mut config = config.map_err(unusable)?;
        if let Some(server) = self.server {
            let not_a_url = |_| Failure::Usage(format!("--server {server:?} is not a URL"));
            config.cluster_url = server.parse().map_err(not_a_url)?;
        }
        if let Some(token) = self.token {
            config.auth_info = Default::default();
            config.auth_info.token = Some(token.into());
        }
        if self.impersonate.is_some() {
            config.auth_info.impersonate = self.impersonate;
        }
        config.auth_info.impersonate_groups.get_or_insert_default().extend(self.impersonate_groups);
        config.accept_invalid_certs |= self.insecure_skip_tls_verify;
        config.default_namespace = self.namespace.unwrap_or(config.default_namespace);
        let client = Client::try_from(config).map_err(|error| unusable(error.to_string()))?;
        let limit =
            if self.request_timeout.is_zero() { Duration::MAX } else { self.request_timeout };
        Ok(Cluster { client, limit })
    }
}

pub(crate) struct Cluster {
    client: Client,
    limit: Duration,
}

type Pipelines = Api<DeserializeGuard<CdcPipeline>>;

impl Cluster {
    pub(crate) async fn pipeline(&self, name: &str) -> Result<CdcPipeline, Failure> {
        readable(self.ask(Pipelines::default_namespaced(self.client.clone()).get(name)).await?)
    }

    pub(crate) async fn pipelines(
        &self,
        everywhere: bool,
        selector: Option<&str>,
    ) -> Result<Vec<CdcPipeline>, Failure> {
        let api = match everywhere {
            true => Pipelines::all(self.client.clone()),
            false => Pipelines::default_namespaced(self.client.clone()),
        };
        let params = ListParams::default().labels(selector.unwrap_or_default());
        self.ask(api.list(&params)).await?.into_iter().map(readable).collect()
    }

    pub(crate) async fn patch(&self, name: &str, patch: &Value) -> Result<CdcPipeline, Failure> {
        let params =
            PatchParams { field_manager: Some("kubectl-tailrace".into()), ..Default::default() };
        let api = Pipelines::default_namespaced(self.client.clone());
        readable(self.ask(api.patch(name, &params, &Patch::Merge(patch))).await?)
    }

    /// Each worker's latest report, by ordinal.
    pub(crate) async fn reports(
        &self,
        pipeline: &CdcPipeline,
    ) -> Result<Vec<Option<Report>>, Failure> {
        let (api, mut reports) = (self.api::<ConfigMap>(), Vec::new());
        for ordinal in 0..pipeline.spec.worker_count() {
            let found = self.ask(api.get_opt(&report_name(&pipeline.name_any(), ordinal))).await?;
            let text = found.and_then(|config_map| config_map.data?.remove(REPORT_KEY));
            reports.push(text.and_then(|text| serde_json::from_str(&text).ok()));
        }
        Ok(reports)
    }

    /// For the pipeline's namespace.
    pub(crate) fn api<K: Resource<Scope = NamespaceResourceScope, DynamicType = ()>>(
        &self,
    ) -> Api<K> {
        Api::default_namespaced(self.client.clone())
    }

    pub(crate) async fn ask<T>(
        &self,
        request: impl Future<Output = kube::Result<T>>,
    ) -> Result<T, Failure> {
        let late = |_| Failure::Unreachable(format!("no answer in {:?}", self.limit));
        Ok(tokio::time::timeout(self.limit, request).await.map_err(late)??)
    }
}

fn readable(pipeline: DeserializeGuard<CdcPipeline>) -> Result<CdcPipeline, Failure> {
    let name = pipeline.name_any();
    pipeline.0.map_err(|error| {
        Failure::Failed(format!(
            "cannot read the pipeline {name}: {error}. Upgrade kubectl-tailrace."
        ))
    })
}
