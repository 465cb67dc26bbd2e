//! What `tailrace check` says of the server and the collections.

use tailrace_core::{Error, Finding, Reason, TableName, TablePattern};

use crate::{
    catalog::Catalog,
    feed,
    scope::{Scope, Target},
    server::Server,
    state::Caveat,
};

const MOST_NAMED: usize = 20;

pub(crate) async fn change_stream(server: &Server, scope: &Scope) -> Finding {
    let opened = feed::probe(server, scope).await.map_err(|failure| server.peer.explain(failure));
    let target = match scope.target() {
        Target::Collection(name) => format!("the collection {name}"),
        Target::Database(name) => format!("the database {}", name.escape_debug()),
        Target::Deployment => "the whole deployment".into(),
    };
    Finding::new("change stream", opened.map(|()| format!("on {target}")))
}

pub(crate) fn collections(server: &Server, scope: &Scope, catalog: &Catalog) -> Vec<Finding> {
    let captured = catalog.collections.len();
    let mut findings = vec![Finding::new("collections", Ok(format!("{captured} captured")))];
    let patterns = scope.0.patterns();
    for (index, name) in catalog.others.iter().enumerate() {
        let cause = format!("{name} is a view or a time series, which has no change stream");
        if patterns.iter().any(|pattern| names_only(pattern, name)) {
            let fault = Error::new(Reason::InvalidSpec, cause).remedy("Remove it from spec.tables");
            findings.push(Finding::new("collections", Err(fault)));
        } else if index < MOST_NAMED {
            findings.push(Finding::warning("collections", format!("{cause}. It is passed over.")));
        }
    }
    for pattern in patterns {
        if !catalog.collections.keys().chain(&catalog.others).any(|name| pattern.matches(name)) {
            let text =
                format!("{pattern} matches no collection yet. Check its spelling in spec.tables.");
            findings.push(Finding::warning("collections", text));
        }
    }
    let mut without = catalog.without_images().peekable();
    if without.peek().is_none() && captured > 0 {
        findings.push(Finding::new("images", Ok("every collection keeps them".into())));
    }
    let sentences = without.take(MOST_NAMED).map(|name| Caveat::ImagesOff(name.clone()).sentence());
    findings.extend(sentences.map(|sentence| Finding::warning("images", sentence)));
    if !server.splits_events() {
        let text =
            "An event over 16 MB will stop the pipeline. Upgrade to MongoDB 6.0.9, 7.0 or later.";
        findings.push(Finding::warning("large events", text));
    }
    findings
}

fn names_only(pattern: &TablePattern, name: &TableName) -> bool {
    !pattern.wildcards().contains('*') && pattern.matches(name)
}
