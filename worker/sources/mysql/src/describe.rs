//! The captured tables as they are now.

use tailrace_core::{Description, TableSelection};
use tailrace_mysql_client::{Control, Exchange};
use tailrace_mysql_family::Scope;

use crate::{
    catalog::{captured_tables, read_table, show_generated_keys},
    server::Server,
    tables::schema_of,
};

pub(crate) async fn describe(
    server: &Server,
    control: &mut Control,
    captured: &TableSelection,
    with_columns: &TableSelection,
) -> Exchange<Description> {
    let lower_case_names = server.dialect.lower_case_names;
    let with_columns =
        if lower_case_names { with_columns.for_lower_case_names() } else { with_columns.clone() };
    show_generated_keys(server, control).await;
    let mut tables = Vec::new();
    for name in captured_tables(server, control, &Scope::new(captured, server.dialect)).await? {
        let table = match with_columns.contains(&name) {
            true => read_table(server, control, &name).await?,
            false => None,
        };
        tables.push(schema_of(&name, table.as_ref()));
    }
    Ok(Description { tables, lower_case_names })
}
