//! Flink's expressions, in the dialect of `select` and `where`.

use tailrace_expression::Filter;

use super::{
    table::{Column, Content, Table},
    tokens::{Kind, Token},
};

/// The text, or why there is none.
pub(super) type Translation = Result<String, String>;

/// The functions that mean the same in both.
const FUNCTIONS: &str = "ABS CAST CEIL CEILING CHAR_LENGTH CHARACTER_LENGTH COALESCE CONCAT CONCAT_WS \
    DAYOFMONTH DAYOFWEEK DAYOFYEAR EXP EXTRACT FLOOR GREATEST HOUR IF IFNULL INSTR JSON_VALUE LEAST LEFT \
    LN LOCATE LOG10 LOG2 LOWER LPAD LTRIM MD5 MINUTE MOD MONTH NULLIF POSITION POWER QUARTER REPEAT \
    REPLACE REVERSE RIGHT ROUND RPAD RTRIM SECOND SHA1 SHA2 SIGN SQRT SUBSTR SUBSTRING TIMESTAMPDIFF \
    TRIM TRUNCATE UPPER YEAR";
/// These come before a bracket without being functions.
const OPERATORS: &str = "AND OR NOT IN WHEN THEN ELSE BETWEEN CASE LIKE FROM FOR";
const CLOCKS: &str = "CURRENT_DATE CURRENT_TIME CURRENT_TIMESTAMP LOCALTIME LOCALTIMESTAMP";
/// Of computed columns that refer to one another.
const DEEPEST: usize = 4;
const LONGEST: usize = 64 << 10;

pub(super) fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\\', r"\\").replace('\'', "''"))
}

pub(super) fn translate(tokens: &[Token], table: &Table) -> Translation {
    let text = render(tokens, table, 0)?;
    Filter::parse(&text).map_err(|_| "it has syntax that an expression here lacks")?;
    Ok(text)
}

pub(super) fn of_column(column: &Column, table: &Table) -> Translation {
    content(column, table, 0)
}

fn content(column: &Column, table: &Table, depth: usize) -> Translation {
    let is_postgres = table.connector() == "postgres-cdc";
    match &column.content {
        Content::Stored => Ok(quoted(&column.name)),
        Content::Computed(_) if depth == DEEPEST => Err("computed columns nest too deeply".into()),
        Content::Computed(tokens) => Ok(format!("({})", render(tokens, table, depth + 1)?)),
        Content::Metadata(key) => match (&**key, table.options.last("database-name")) {
            ("database_name", Some(database)) if is_postgres => Ok(literal(&database.value)),
            ("database_name" | "schema_name", _) => Ok("__database_name__".into()),
            ("table_name", _) => Ok("__table_name__".into()),
            ("op_ts" | "commit_timestamp", _) => Ok("__commit_time__".into()),
            _ => Err(format!("there is no metadata {key}")),
        },
    }
}

fn render(tokens: &[Token], table: &Table, depth: usize) -> Translation {
    let (mut text, mut tokens, mut previous) =
        (String::new(), tokens.iter().peekable(), None::<&Token>);
    while let Some(token) = tokens.next() {
        let is_one_of = |words: &str| words.split_whitespace().any(|word| token.is(word));
        let is_call = token.is_name() && tokens.peek().is_some_and(|next| next.is("("));
        let column =
            table.columns.iter().find(|column| token.is_name() && column.name == token.text);
        let piece = match token.kind {
            // There is one table, so its name before a column's says nothing.
            _ if token.is_name() && tokens.next_if(|next| next.is(".")).is_some() => match column {
                Some(_) => return Err("a column has no fields here".into()),
                None => continue,
            },
            Kind::Word if previous.is_some_and(|it| it.is("AS")) => {
                let (name, keeps_length) = cast_target(&token.text)?;
                if is_call && !keeps_length {
                    tokens.find(|token| token.is(")"));
                }
                name.into()
            }
            _ if is_call && !is_one_of(FUNCTIONS) && !is_one_of(OPERATORS) || is_one_of(CLOCKS) => {
                return Err(format!("{} has no equal here", token.text.to_uppercase()));
            }
            _ if token.is("||") => return Err("|| must be written as CONCAT".into()),
            Kind::Text => literal(&token.text),
            _ => match column.filter(|_| !is_call) {
                Some(column) => content(column, table, depth)?,
                None if token.kind == Kind::Quoted => quoted(&token.text),
                None => token.text.clone(),
            },
        };
        let is_attached = previous.is_none_or(|before| {
            let is_function =
                before.kind == Kind::Word && !OPERATORS.split(' ').any(|it| before.is(it));
            before.is("(") || token.is(",") || token.is(")") || token.is("(") && is_function
        });
        text.extend([if is_attached { "" } else { " " }, &piece]);
        if text.len() > LONGEST {
            return Err("it is over 64 KiB".into());
        }
        previous = Some(token);
    }
    Ok(text)
}

/// Our name for a type, and whether what follows it in brackets applies here too.
fn cast_target(name: &str) -> Result<(&'static str, bool), String> {
    Ok(match &*name.to_uppercase() {
        "STRING" | "VARCHAR" => ("CHAR", false),
        "TINYINT" | "SMALLINT" | "INT" | "INTEGER" | "BIGINT" => ("SIGNED", false),
        "DECIMAL" | "NUMERIC" => ("DECIMAL", true),
        "DOUBLE" => ("DOUBLE", false),
        "FLOAT" => ("FLOAT", false),
        "DATE" => ("DATE", false),
        "TIMESTAMP" => ("DATETIME", true),
        "BYTES" | "VARBINARY" => ("BINARY", false),
        other => return Err(format!("there is no cast to {other}")),
    })
}
