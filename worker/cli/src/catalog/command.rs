//! `tailrace catalog`.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use serde_json::{Value, json};
use tailrace_core::{Reason, TableName, TablePattern, TableSelection};
use tailrace_source_tidb::Catalog;

use super::description::Description;
use crate::{
    Failure, Output, assemble::catalog_pool, files::Files, help, manifest::CatalogManifest,
    passwords::Passwords,
};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    question: Question,

    #[command(flatten)]
    files: FilesOnOneSide,

    /// Which TidbCatalog, if the files hold several
    #[arg(long, global = true)]
    name: Option<String>,

    /// How to print the answer
    #[arg(short, long, value_name = "FORMAT", default_value = "text", global = true)]
    output: Output,
}

// -f may come before the question and after it, so it takes one file at a time. A global argument
// would keep only those of one side.
#[derive(clap::Args)]
struct FilesOnOneSide {
    /// A file that holds the TidbCatalog, or a Secret that it names; - is standard input
    #[arg(short = 'f', long = "filename", value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    paths: Vec<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Question {
    /// Lists the databases, each with its number of tables
    #[command(after_help = help::DATABASES)]
    Databases(FilesOnOneSide),
    /// Lists the tables, each with an estimate of its rows
    #[command(after_help = help::TABLES)]
    Tables {
        /// A database, or DATABASE.TABLE with * as a wildcard [default: all]
        pattern: Option<String>,
        #[command(flatten)]
        files: FilesOnOneSide,
    },
    /// Lists a table's columns, with their types in TiDB and in events
    #[command(after_help = help::DESCRIBE)]
    Describe {
        #[arg(value_name = "DATABASE.TABLE", value_parser = table_name)]
        table: TableName,
        #[command(flatten)]
        files: FilesOnOneSide,
    },
}

fn table_name(text: &str) -> Result<TableName, &'static str> {
    let (database, table) = text.split_once('.').ok_or("write it as DATABASE.TABLE")?;
    Ok(TableName::new(database, table))
}

pub(crate) async fn run(arguments: Arguments) -> Result<(), Failure> {
    let (Question::Databases(after)
    | Question::Tables { files: after, .. }
    | Question::Describe { files: after, .. }) = &arguments.question;
    let files = Files { paths: [&*arguments.files.paths, &after.paths].concat() };
    if files.paths.is_empty() {
        return Err(Failure::Invalid("give the file that holds the TidbCatalog with -f".into()));
    }
    let CatalogManifest { catalog, secrets } =
        CatalogManifest::read(&files, arguments.name.as_deref())?;
    let pool = catalog_pool(&catalog, &secrets, Reason::SourceUnreachable)?;
    let (json, text) = answer(&Catalog::new(pool.clone()), arguments.question)
        .await
        .map_err(|fault| Passwords::of_catalog(&catalog, &secrets).explain(fault))?;
    pool.close_idle().await;
    let printed = match arguments.output {
        Output::Text => text,
        Output::Json => format!("{json:#}\n"),
    };
    // A reader that has gone, such as `head`, is no failure.
    _ = io::stdout().write_all(printed.as_bytes());
    Ok(())
}

async fn answer(catalog: &Catalog, question: Question) -> tailrace_core::Result<(Value, String)> {
    catalog.version().await?;
    Ok(match question {
        Question::Databases(_) => {
            let all = catalog.databases().await?;
            let rows = all.iter().map(|(name, tables)| [name.clone(), tables.to_string()]);
            let json = all.iter().map(|(name, tables)| json!({"name": name, "tables": tables}));
            (json.collect(), aligned(["DATABASE", "TABLES"], rows))
        }
        Question::Tables { pattern, .. } => {
            let whole = |text: String| {
                TablePattern::new(if text.contains('.') { text } else { text + ".*" })
            };
            let all = catalog.tables(&TableSelection::new(pattern.map(whole))).await?;
            let rows = all.iter().map(|it| {
                [it.name.database.clone(), it.name.table.clone(), it.rows_estimated.to_string()]
            });
            let json = all.iter().map(|it| json!({"database": it.name.database, "table": it.name.table, "rowsEstimated": it.rows_estimated}));
            (json.collect(), aligned(["DATABASE", "TABLE", "ROWS"], rows))
        }
        Question::Describe { table, .. } => {
            let described = Description::new(&table, catalog.printed_definition(&table).await?);
            let rows = described.columns.iter().map(|column| {
                let place = described.key.iter().position(|name| *name == column.name);
                let (null, key) = (
                    if column.nullable { "yes" } else { "no" },
                    place.map(|place| (place + 1).to_string()),
                );
                [
                    column.name.clone(),
                    column.tidb_type.clone(),
                    column.output_type.clone(),
                    null.into(),
                    key.unwrap_or_default(),
                ]
            });
            (json!(described), aligned(["COLUMN", "TYPE", "OUTPUT", "NULL", "KEY"], rows))
        }
    })
}

fn aligned<const N: usize>(heading: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let printable = |cell: String| cell.replace(char::is_control, "\u{fffd}");
    let rows: Vec<_> =
        [heading.map(String::from)].into_iter().chain(rows.map(|row| row.map(printable))).collect();
    let widths: [_; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
    });
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}   "));
        format!("{}\n", String::from_iter(cells).trim_end())
    };
    rows.iter().map(line).collect()
}
