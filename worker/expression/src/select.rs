//! A table's `select`.

use std::{collections::HashMap, fmt, ops::Range};

use tailrace_core::{Batch, Column, ColumnType, Row, TableSchema, Value};

use crate::{
    Context, Failure, Invalid, Scratch,
    arena::{Arena, MAX_RESULT},
    bind::{Binder, find_column, mark_columns, unknown_column},
    calendar::DAY,
    datum::Datum,
    decimal::Rounding,
    failure::{Fault, Site},
    invalid::{Position, quoted},
    node::{Input, Node},
    syntax::{self, Expression, Form, Item, Name},
    types::Type,
};

/// A list of columns and expressions that has been parsed.
#[derive(Clone, Debug)]
pub struct Select(Vec<Item>);

/// One column of a [`Projection`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Output {
    /// Its name and type.
    pub column: Column,
    /// The column of the table that it copies, under any name.
    pub copy_of: Option<usize>,
}

/// A [`Select`] for the rows of one version of a table.
pub struct Projection {
    outputs: Vec<Output>,
    recipes: Vec<Recipe>,
    steps: Vec<Step>,
}

/// A part of making a whole row. Neighbouring columns are copied at once.
enum Step {
    Columns(Range<usize>),
    Output(usize),
}

enum Recipe {
    Copy(usize),
    Compute(Node, Type, Site),
}

impl Select {
    /// Reads a list, without the word `SELECT`.
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        syntax::items(text).map(Self)
    }

    /// For each of the table's columns, whether it is read.
    pub fn reads(&self, table: &TableSchema) -> Vec<bool> {
        let mut read = vec![false; table.columns.len()];
        for item in &self.0 {
            match item {
                Item::One { expression, .. } => mark_columns(expression, table, &mut read),
                Item::All { except } => {
                    let kept = all_except(table, except).unwrap_or_default();
                    kept.iter()
                        .filter_map(|(output, _)| output.copy_of)
                        .for_each(|index| read[index] = true);
                }
            }
        }
        read
    }

    /// Checks it against one version of a table, and prepares it for that version's rows.
    pub fn bind(&self, table: &TableSchema) -> Result<Projection, Invalid> {
        let mut columns = Vec::new();
        // Each name so far, and where the text has it. `*` brings names that the text lacks.
        let mut names = HashMap::new();
        for item in &self.0 {
            let (first, written) = (columns.len(), item.name());
            match item {
                Item::All { except } => columns.extend(all_except(table, except)?),
                Item::One { expression, name } => columns.push(one(table, expression, name)?),
            }
            for (output, _) in &columns[first..] {
                let earlier = names.insert(output.column.name.to_lowercase(), written);
                if let Some(Name { text, at }) = earlier.and_then(|earlier| written.or(earlier)) {
                    return Err(Invalid::new(
                        *at,
                        format!("a second column is named {}", quoted(text)),
                        "Rename one with AS, or leave the table's own out with * EXCEPT (…)",
                    ));
                }
            }
        }
        if columns.is_empty() {
            return Err(Invalid::new(Position::START, "no column is left", "Keep at least one"));
        }
        let (outputs, recipes): (_, Vec<_>) = columns.into_iter().unzip();
        Ok(Projection { outputs, steps: steps(&recipes), recipes })
    }
}

fn steps(recipes: &[Recipe]) -> Vec<Step> {
    let mut steps = Vec::new();
    for (output, recipe) in recipes.iter().enumerate() {
        match (recipe, steps.last_mut()) {
            (Recipe::Copy(index), Some(Step::Columns(run))) if run.end == *index => run.end += 1,
            (Recipe::Copy(index), _) => steps.push(Step::Columns(*index..index + 1)),
            (Recipe::Compute(..), _) => steps.push(Step::Output(output)),
        }
    }
    steps
}

fn copy(index: usize, column: Column) -> (Output, Recipe) {
    (Output { column, copy_of: Some(index) }, Recipe::Copy(index))
}

fn all_except(table: &TableSchema, except: &[Name]) -> Result<Vec<(Output, Recipe)>, Invalid> {
    let find = |Name { text, at }: &Name| {
        find_column(table, text, *at)?.ok_or_else(|| unknown_column(text, *at))
    };
    let left_out = except.iter().map(find).collect::<Result<Vec<_>, _>>()?;
    let kept = table.columns.iter().enumerate().filter(|(index, _)| !left_out.contains(index));
    Ok(kept.map(|(index, column)| copy(index, column.clone())).collect())
}

fn one(
    table: &TableSchema,
    expression: &Expression,
    name: &Name,
) -> Result<(Output, Recipe), Invalid> {
    let is_alias = name.at != expression.at;
    if let Form::Column(source) = &expression.form
        && let Some(index) = find_column(table, source, expression.at)?
    {
        let column = table.columns[index].clone();
        let name = if is_alias { name.text.clone() } else { column.name };
        return Ok(copy(index, Column { name, ..column }));
    }
    let mut binder = Binder::new(table);
    let typed = binder.bind(expression)?;
    let site = Site { name: quoted(&name.text), at: name.at };
    let name = if is_alias { name.text.clone() } else { name.text.to_lowercase() };
    let mut column = Column::new(name, typed.kind.to_column(), typed.nullable);
    column.declared.varies = binder.varying.is_some();
    let output = Output { column, copy_of: None };
    Ok((output, Recipe::Compute(typed.node, typed.kind, site)))
}

impl Projection {
    /// Its columns, in order.
    pub fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    /// Pushes the value of every output. A failure leaves the row of `out` unfinished.
    #[inline]
    pub fn push_all(
        &self,
        row: Row<'_>,
        context: &Context<'_>,
        scratch: &mut Scratch,
        out: &mut Batch,
    ) -> Result<(), Failure> {
        for step in &self.steps {
            match step {
                Step::Columns(run) => out.push_all(row.part(run.clone())),
                Step::Output(output) => self.push(*output, row, context, scratch, out)?,
            }
        }
        Ok(())
    }

    /// Pushes the value of one output into the row that `out` is building. A failure pushes nothing.
    #[inline]
    pub fn push(
        &self,
        output: usize,
        row: Row<'_>,
        context: &Context<'_>,
        scratch: &mut Scratch,
        out: &mut Batch,
    ) -> Result<(), Failure> {
        match &self.recipes[output] {
            Recipe::Copy(index) => {
                out.push(row.get(*index));
                Ok(())
            }
            Recipe::Compute(node, kind, site) => {
                let input = Input { row, context: *context, arena: scratch.emptied() };
                let value = node.evaluate(&input)?;
                deliver(value, *kind, input.arena, out).map_err(|fault| site.failure(fault))
            }
        }
    }
}

impl fmt::Debug for Projection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Projection").field("outputs", &self.outputs).finish_non_exhaustive()
    }
}

#[inline]
fn deliver(value: Datum<'_>, kind: Type, arena: &Arena, out: &mut Batch) -> Result<(), Fault> {
    out.push(match (value, kind) {
        (Datum::Null, _) => Value::Null,
        (Datum::Exact(number), Type::Decimal { precision, scale }) => {
            let number = number.round(scale as i8, Rounding::HalfAwayFromZero, arena)?;
            if !number.fits(precision) {
                return Err(Fault::Overflow);
            }
            return out.push_text_with(|text| number.write(text)).map_err(|_| Fault::Overflow);
        }
        (Datum::Exact(_), _) => {
            integer(value.integer(), kind.to_column()).ok_or(Fault::Overflow)?
        }
        (Datum::Double(number), Type::Float) => Value::Float(number as f32),
        (Datum::Double(number), _) => Value::Double(number),
        (Datum::Micros(midnight), Type::Date) => Value::Int(midnight / DAY),
        (Datum::Micros(micros), _) => Value::Int(micros),
        _ if value.bytes().len() > MAX_RESULT => return Err(Fault::TooLarge),
        (Datum::Bytes(_), _) | (_, Type::Bytes) => Value::Bytes(value.bytes()),
        (Datum::Text(text), _) => Value::Text(text),
    });
    Ok(())
}

fn integer(number: i128, kind: ColumnType) -> Option<Value<'static>> {
    Some(match kind {
        ColumnType::Boolean => Value::Bool(number != 0),
        ColumnType::Integer { unsigned: true, .. } => Value::UInt(number.try_into().ok()?),
        ColumnType::Integer { bits: 32, .. } => Value::Int(i32::try_from(number).ok()?.into()),
        _ => Value::Int(number.try_into().ok()?),
    })
}
