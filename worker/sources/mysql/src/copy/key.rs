//! How the server orders a table's key.

use tailrace_core::{Result, TableName};
use tailrace_mysql_family::{Charset, SqlType, TableDefinition, key::KeyColumn, quote_table};

use super::{
    Pool,
    table::{differs, explain},
};

/// The key's columns, with the collations that the server has for them now.
pub(crate) async fn key_columns(
    pool: &Pool,
    name: &TableName,
    definition: &TableDefinition,
) -> Result<Vec<KeyColumn>> {
    let mut described = None;
    let mut key = Vec::new();
    for column in definition.key.iter().map(|index| &definition.columns[*index]) {
        let mut part = KeyColumn::of(column);
        if let Some(charset) = column.kind.charset().filter(|_| !part.is_labelled()) {
            if described.is_none() {
                let rows =
                    pool.texts(&format!("SHOW FULL COLUMNS FROM {}", quote_table(name))).await;
                described = Some(rows.map_err(|failure| explain(pool, name, failure))?);
            }
            let fits = |collation: &&String| {
                collation.split('_').next().and_then(Charset::named) == Some(charset)
                    && collation.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
            };
            let is_named = |name: &String| name.to_lowercase() == column.name.to_lowercase();
            let row = described.iter().flatten().find(|row| row.first().is_some_and(is_named));
            part.collation = Some(
                row.and_then(|row| row.get(2)).filter(fits).ok_or_else(|| differs(name))?.clone(),
            );
        }
        key.push(part);
    }
    // One whole column can be read in either direction.
    if key.len() > 1 || key.iter().any(|part| !matches!(part.kind, SqlType::Integer { .. })) {
        let rows = pool.texts(&format!("SHOW INDEX FROM {}", quote_table(name))).await;
        follow_index(&mut key, &rows.map_err(|failure| explain(pool, name, failure))?);
    }
    Ok(key)
}

/// Notes how the first index on just these columns holds them. Without one, the copy is only slower.
fn follow_index(key: &mut [KeyColumn], described: &[Vec<String>]) {
    const INDEX: usize = 2;
    const COLUMN: usize = 4;
    const DIRECTION: usize = 5;
    const PREFIX_LENGTH: usize = 7;
    let described: Vec<_> = described.iter().filter(|row| row.len() > PREFIX_LENGTH).collect();
    let index = described.chunk_by(|one, other| one[INDEX] == other[INDEX]).find(|index| {
        index
            .iter()
            .map(|row| row[COLUMN].to_lowercase())
            .eq(key.iter().map(|part| part.name.to_lowercase()))
    });
    let is_mixed =
        index.is_some_and(|index| index.iter().any(|row| row[DIRECTION] != index[0][DIRECTION]));
    for (part, row) in key.iter_mut().zip(index.unwrap_or_default()) {
        part.descending = is_mixed && row[DIRECTION] == "D";
        part.prefix = row[INDEX] == "PRIMARY" && !row[PREFIX_LENGTH].is_empty();
    }
}
