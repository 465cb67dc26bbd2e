//! The chart and the plain manifests hold the current CRD. Neither Helm nor Kustomize reads a
//! file outside its own directory, so each has a copy.

#![cfg(test)]

use std::{env, fs, path::Path};

fn assert_current(copy: &str) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let original = fs::read_to_string(root.join("crds/yaml/cdcpipelines.yaml")).unwrap();
    if env::var_os("TAILRACE_GENERATE").is_some() {
        fs::write(root.join(copy), &original).unwrap();
    }
    let found = fs::read_to_string(root.join(copy)).unwrap();
    assert!(found == original, "{copy} is stale: run `make generate`");
}

#[test]
fn the_generated_crd_in_the_chart_is_current() {
    assert_current("charts/tailrace/files/cdcpipelines.yaml");
}

#[test]
fn the_generated_crd_in_deploy_is_current() {
    assert_current("deploy/cdcpipelines.yaml");
}
