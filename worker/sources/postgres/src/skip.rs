//! A start position, and the part of a transaction that another reader delivered before it.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Lsn, state::Partial};

/// What `start.position` says: `0/16B3748`, and perhaps `xid=771 record=0/16B3F00 changes=2`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StartPosition {
    pub(crate) after: Lsn,
    pub(crate) skip: Option<Skip>,
}

/// A [`Partial`] whose commit is not known until the server sends the transaction.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Skip {
    pub(crate) xid: u32,
    record: Lsn,
    changes: u32,
}

impl Skip {
    pub(crate) fn committed_at(self, commit: Lsn) -> Partial {
        Partial { commit, record: self.record, changes: self.changes }
    }

    /// Without `changes`, all those of the record are delivered.
    fn parse(text: &str) -> Option<Self> {
        let (xid, record) = text.split_once(" record=")?;
        let (record, changes) = match record.split_once(" changes=") {
            Some((record, changes)) => (record, changes.trim().parse().ok()?),
            None => (record, u32::MAX),
        };
        Some(Self { xid: xid.trim().parse().ok()?, record: record.parse().ok()?, changes })
    }
}

impl FromStr for StartPosition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Some((after, skip)) = text.split_once(" xid=") else {
            return Ok(Self { after: text.parse()?, skip: None });
        };
        let skip = Skip::parse(skip).ok_or(
            "write the delivered part of the next transaction like xid=771 record=0/16B3F00 changes=2",
        )?;
        Ok(Self { after: after.parse()?, skip: Some(skip) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_may_name_what_is_delivered_of_the_next_transaction() {
        let skip = |text: &str| text.parse::<StartPosition>().map(|position| position.skip);
        let through = |changes| Ok(Some(Skip { xid: 7, record: Lsn(0x20), changes }));
        assert_eq!(skip("0/10"), Ok(None));
        assert_eq!(skip("0/10 xid=7 record=0/20 changes=2"), through(2));
        assert_eq!(skip("0/10 xid=7 record=0/20"), through(u32::MAX));
        for text in ["0/10 xid=7", "0/10 record=0/20", "0/10 xid=7 record=20", " xid=7 record=0/20"]
        {
            assert!(skip(text).is_err(), "{text}");
        }
    }
}
