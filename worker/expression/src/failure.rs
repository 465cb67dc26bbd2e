//! What can go wrong with one row.

use std::{error::Error, fmt};

use crate::invalid::Position;

/// An expression has no value for a row. It holds nothing of the row, so it is safe to log.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure(Box<(Fault, Site)>);

/// The operator, function or column that a failure names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Site {
    pub name: String,
    pub at: Position,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Overflow,
    /// The value is not of this kind.
    NotA(&'static str),
    /// The value is of the right kind, and beyond the range or length of a cast's type.
    DoesNotFit,
    TooLarge,
    TooMuchMemory,
    Unavailable,
    Malformed,
}

impl Site {
    #[cold]
    pub fn failure(&self, fault: Fault) -> Failure {
        Failure(Box::new((fault, self.clone())))
    }
}

impl Failure {
    /// What happened and where in the text, without a full stop.
    pub fn cause(&self) -> String {
        let (fault, Site { name, at }) = &*self.0;
        match fault {
            Fault::Overflow => format!("the result of {name} is out of range {at}"),
            Fault::NotA(kind) => format!("{name} met a value that is not {kind} {at}"),
            Fault::DoesNotFit => format!("{name} met a value that does not fit its type {at}"),
            Fault::TooLarge => format!("the result of {name} is over 64 MiB {at}"),
            Fault::TooMuchMemory => format!("the steps up to {name} need over 256 MiB {at}"),
            Fault::Unavailable => format!("the log left out the value of {name} {at}"),
            Fault::Malformed => format!("the value of {name} is not of its column's type {at}"),
        }
    }

    /// What to do about it, without a full stop.
    pub fn remedy(&self) -> &str {
        match self.0.0 {
            Fault::Overflow => {
                "CAST the operands to a type with more room, or leave such values out with CASE"
            }
            Fault::NotA(_) => "Leave such values out with CASE or NULLIF",
            Fault::DoesNotFit => "CAST to a wider type, or leave such values out with CASE",
            Fault::TooLarge | Fault::TooMuchMemory => "Shorten the values, as with LEFT",
            Fault::Unavailable => {
                "Have the source log whole rows, with binlog_row_image or REPLICA IDENTITY set to FULL, or select the column as it is"
            }
            Fault::Malformed => "Select the column as it is, and report this as a bug",
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}. {}.", self.cause(), self.remedy())
    }
}

impl Error for Failure {}
