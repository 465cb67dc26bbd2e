//! From syntax to a typed tree, for one version of a table.

use tailrace_core::TableSchema;

use crate::{
    Invalid,
    arena::Arena,
    call::Call,
    datum::Datum,
    decimal::{Decimal, MAX_PRECISION, MAX_SCALE},
    failure::Site,
    functions,
    invalid::{Position, quoted},
    node::Node,
    syntax::{Expression, Form, Literal},
    typed::{Bound, Typed},
    types::{Type, integer_range},
};

fn same_name(one: &str, other: &str) -> bool {
    let folded = char::to_lowercase;
    one.chars().flat_map(folded).eq(other.chars().flat_map(folded))
}

/// The index of the column of this name. Case counts only where it has to.
pub(crate) fn find_column(
    table: &TableSchema,
    name: &str,
    at: Position,
) -> Result<Option<usize>, Invalid> {
    if let Some(index) = table.columns.iter().position(|column| column.name == name) {
        return Ok(Some(index));
    }
    let mut alike = (0..table.columns.len()).filter(|at| same_name(&table.columns[*at].name, name));
    match (alike.next(), alike.next()) {
        (only, None) => Ok(only),
        _ => Err(Invalid::new(
            at,
            format!("{} could be more than one column", quoted(name)),
            "Write the name in the case that the table gives it",
        )),
    }
}

pub(crate) fn mark_columns(expression: &Expression, table: &TableSchema, read: &mut [bool]) {
    if let Form::Column(name) = &expression.form
        && let Ok(Some(index)) = find_column(table, name, expression.at)
    {
        read[index] = true;
    }
    expression.operands.iter().for_each(|operand| mark_columns(operand, table, read));
}

pub(crate) fn unknown_column(name: &str, at: Position) -> Invalid {
    let remedy = "Check the name against the table. Text goes in single quotes";
    Invalid::new(at, format!("there is no column {}", quoted(name)), remedy)
}

pub(crate) struct Binder<'t> {
    table: &'t TableSchema,
    /// The first use of metadata that can differ between two changes to one row.
    pub varying: Option<Site>,
}

impl<'t> Binder<'t> {
    pub fn new(table: &'t TableSchema) -> Self {
        Self { table, varying: None }
    }

    pub fn bind(&mut self, expression: &Expression) -> Bound {
        let mut arguments = Vec::with_capacity(expression.operands.len());
        for operand in &expression.operands {
            arguments.push(self.bind(operand)?);
        }
        self.apply(&expression.form, expression.at, arguments)
    }

    fn apply(&mut self, form: &Form, at: Position, arguments: Vec<Typed>) -> Bound {
        let call = |name| Call { name, at, arguments };
        match form {
            Form::Column(name) => self.column(name, at),
            Form::Literal(value) => literal(value, at),
            Form::Call(name) => functions::find(name, at)?(call(name)),
            Form::Cast(target) => functions::cast(call("CAST"), *target),
            Form::Case { has_subject } => functions::case(call("CASE"), *has_subject),
            Form::Shift { unit, backward } => functions::shift(call("INTERVAL"), *unit, *backward),
            Form::Elapsed(unit) => functions::elapsed(call("TIMESTAMPDIFF"), *unit),
        }
    }

    fn column(&mut self, name: &str, at: Position) -> Bound {
        let site = Site { name: quoted(name), at };
        if let Some(index) = find_column(self.table, name, at)? {
            let column = &self.table.columns[index];
            let kind = Type::of_column(column.kind);
            let node = Node::Column { index, kind, site };
            return Ok(Typed { node, kind, nullable: column.nullable, at });
        }
        let text = |text| Ok(Typed::constant(Datum::Text(text), Type::Text, at));
        let (node, kind, nullable) = match name.to_ascii_lowercase().as_str() {
            "__database_name__" => return text(&self.table.name.database),
            "__table_name__" => return text(&self.table.name.table),
            "__shard__" => (Node::Shard, Type::Text, true),
            "__commit_time__" => (Node::CommitTime, Type::Timestamp { digits: 6 }, false),
            _ => return Err(unknown_column(name, at)),
        };
        self.varying.get_or_insert(site);
        Ok(Typed { node, kind, nullable, at })
    }
}

fn literal(literal: &Literal, at: Position) -> Bound {
    let constant = |value, kind| Typed::constant(value, kind, at);
    Ok(match literal {
        Literal::Null => constant(Datum::Null, Type::Null),
        Literal::Boolean(truth) => constant(Datum::whole(*truth), Type::Boolean),
        Literal::Text(text) => constant(Datum::Text(text), Type::Text),
        Literal::Bytes(bytes) => constant(Datum::Bytes(bytes), Type::Bytes),
        Literal::Moment(text) => constant(Datum::Text(text), Type::Text).read_as_moment()?,
        Literal::Time(text) => constant(Datum::Text(text), Type::Text).read_as_time()?,
        Literal::Number(digits) => number(digits, at).ok_or_else(|| {
            let remedy =
                "Use at most 65 digits, 30 of them after the point, or a double such as 1e70";
            Invalid::new(at, "the number is out of range", remedy)
        })?,
    })
}

fn number(text: &str, at: Position) -> Option<Typed> {
    if text.contains(['e', 'E']) {
        return Some(Typed::constant(Datum::finite(text.parse().ok()?).ok()?, Type::Double, at));
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let whole = u8::try_from(whole.trim_start_matches(['-', '0']).len().max(1)).ok()?;
    let scale = u8::try_from(fraction.len()).ok().filter(|scale| *scale <= MAX_SCALE)?;
    if whole > MAX_PRECISION - scale {
        return None;
    }
    let arena = Arena::default();
    let value = Decimal::parse(text, &arena).ok()?;
    let kind = match value.units().filter(|_| !text.contains('.')) {
        Some(units) if integer_range(false).contains(&units) => Type::signed(whole),
        Some(units) if integer_range(true).contains(&units) => Type::integer(whole, true),
        _ => Type::decimal(whole, scale),
    };
    Some(Typed::constant(Datum::Exact(value), kind, at))
}
