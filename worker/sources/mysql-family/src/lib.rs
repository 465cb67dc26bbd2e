//! What Vitess, MySQL and TiDB have in common, for their sources and the SQL sink. No I/O.

mod cell;
mod charset;
mod ddl;
mod decimal;
mod declared;
mod default;
mod definition;
mod dialect;
mod gtid;
mod identifier;
mod json;
pub mod key;
mod scope;
mod selected;
mod temporal;
mod tidb_text;

pub use cell::{
    Blemish, Unreadable, Warnings, parse_number, push_date, push_printed, push_text,
    without_zero_fill,
};
pub use charset::{Charset, Fidelity};
pub use ddl::{Backslash, Cursor, DdlEffect, ROW_REMOVING_CLAUSES, Token, ddl_effect};
pub use decimal::{decimal_size, write_decimal};
pub use declared::declared_as;
pub use default::Literal;
pub use definition::{ColumnDefinition, SqlType, TableDefinition};
pub use dialect::{Dialect, Flavor, Version};
pub use gtid::{Gtid, GtidSet, InvalidGtidSet, MariaGtid, MariaPosition};
pub use identifier::{QualifiedName, hex_literal, quote_identifier, quote_table};
pub use json::{
    InvalidJson, JsonNormalizer, apply_binary_json_diff, apply_vitess_json_diff, write_binary_json,
};
pub use key::RawKey;
pub use scope::{Scope, is_working_table};
pub use selected::CellReader;
pub use temporal::{InvalidTemporal, days_since_epoch, parse_date, parse_datetime, parse_time};
pub use tidb_text::{parse_vector, write_tidb_set};
