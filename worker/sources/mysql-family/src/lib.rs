//! What the Vitess, MySQL and TiDB sources have in common. No I/O.

mod charset;
mod ddl;
mod gtid;
mod identifier;
mod json;
mod temporal;

pub use charset::{Charset, Fidelity};
pub use ddl::{DdlEffect, ddl_effect};
pub use gtid::{GtidSet, InvalidGtidSet};
pub use identifier::{QualifiedName, quote_identifier};
pub use json::{InvalidJson, JsonNormalizer, apply_vitess_json_diff};
pub use temporal::{InvalidTemporal, parse_date, parse_datetime, parse_time};
