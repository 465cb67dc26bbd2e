//! Kafka Connect's converters, which turn Debezium's events into bytes.

use crate::{Result, draft::Draft, options::Options, registry, setting::Setting};

const JSON: &str = "org.apache.kafka.connect.json.JsonConverter";

/// The converter of the keys or that of the values.
struct Converter<'a> {
    class: Setting,
    /// Its own options. Those of a connector and of its worker never mix.
    options: Options,
    prefix: &'a str,
}

impl<'a> Converter<'a> {
    fn new(all: &Options, prefix: &'a str, default: &str, draft: &mut Draft) -> Self {
        let class = all.or(prefix.trim_end_matches('.'), default);
        let applies = |setting: &Setting| class.is_default() || setting.origin == class.origin;
        for idle in all.under(prefix).filter(|setting| !applies(setting)) {
            draft.needless(idle, "Kafka Connect reads it only where the converter is named");
        }
        // A misspelt name is found among all the options.
        for name in
            ["schemas.enable", "decimal.format", "replace.null.with.default", "schema.registry.url"]
        {
            all.get(&format!("{prefix}{name}"));
        }
        let mut options = all.clone();
        options.settings.retain(applies);
        Self { class, options, prefix }
    }

    fn or(&self, name: &str, default: &str) -> Setting {
        self.options.or(&format!("{}{name}", self.prefix), default)
    }

    fn is_avro(&self) -> bool {
        self.class.class() == "AvroConverter"
    }
}

pub(super) fn map(options: &Options, draft: &mut Draft) -> Result<()> {
    let value = Converter::new(options, "value.converter.", JSON, draft);
    let key = Converter::new(options, "key.converter.", &value.class.value, draft);
    for converter in [&key, &value] {
        let class = &converter.class;
        if class.is_default() {
            draft.report.add_task(
                "Check spec.format against the worker's converters, or import its properties too."
                    .into(),
            );
        }
        let is_known = class.class() == "JsonConverter"
            || class.value == "io.confluent.connect.avro.AvroConverter";
        match is_known && converter.is_avro() == value.is_avro() {
            true => draft.mapped(class, "format.type"),
            false => draft.breaks(
                class,
                "keys and values are both JSON, or both Avro in Confluent's framing",
            ),
        }
    }
    if value.is_avro() {
        avro(&key, &value, draft)?;
    } else {
        json(&key, &value, draft)?;
    }
    if draft.get("source.mysql").is_object() || draft.get("source.vitess").is_object() {
        unsigned_bigints(options, draft)?;
    }
    if let Some(names) = options.any(&["field.name.adjustment.mode", "sanitize.field.names"]) {
        match names.is("none") || names.is("false") || value.is_avro() && !names.is("avro_unicode") {
            true => draft.needless(names, "a field is renamed only where Avro needs that"),
            false => draft.differs(names, "in JSON a field keeps its column's name, and in Avro it has _ for what Avro forbids"),
        }
    }
    Ok(())
}

fn json(key: &Converter<'_>, value: &Converter<'_>, draft: &mut Draft) -> Result<()> {
    draft.set("format.type", "DebeziumJson");
    let schemas = value.or("schemas.enable", "true");
    draft.map(&schemas, "format.includeSchema", schemas.flag()?);
    // What the worker says of keys is unknown, and most likely what the connector says of values.
    let of_keys =
        key.or("schemas.enable", if key.class.is_default() { &schemas.value } else { "true" });
    match of_keys.flag()? == schemas.flag()? {
        true => draft.mapped(&of_keys, "format.includeSchema"),
        false => draft.breaks(&of_keys, "keys have a schema exactly if values do"),
    }

    let [of_keys, decimals] =
        [key, value].map(|converter| converter.or("decimal.format", "BASE64"));
    let forms = [("BASE64", false), ("NUMERIC", true)];
    let is_numeric = decimals.choice(&forms)?;
    if draft.get("format.decimals") == "Bytes" {
        if is_numeric {
            draft.map(&decimals, "format.decimals", "Number");
        }
        if is_numeric && schemas.flag()? {
            draft.differs(
                &decimals,
                "a DECIMAL keeps every digit, but its schema calls it a double",
            );
        }
        if of_keys.choice(&forms)? != is_numeric {
            draft.differs(&of_keys, "a DECIMAL in a key is written as in a value");
        }
    }
    let nulls = value.or("replace.null.with.default", "true");
    if nulls.flag()? && draft.get("source.mongodb").is_null() {
        draft.differs(&nulls, "a NULL is written as null, and never as its column's default");
    }
    Ok(())
}

fn avro(key: &Converter<'_>, value: &Converter<'_>, draft: &mut Draft) -> Result<()> {
    draft.set("format.type", "Avro");
    draft.set("format.avroSafeNames", true);
    registry::map(&value.options, value.prefix, "schema.registry.url", draft)?;
    for setting in key.options.under(key.prefix) {
        let twin = value.options.last(&setting.name.replacen("key.", "value.", 1));
        match twin.is_some_and(|twin| twin.value == setting.value) {
            true => draft.needless(setting, "keys are written as values are"),
            false if setting.name.ends_with(".url") => {
                draft.breaks(setting, "keys and values have one registry")
            }
            false => {}
        }
    }
    Ok(())
}

/// Ours is a DECIMAL(20,0). That is a plain number too, except in Avro and in base64 with a schema.
fn unsigned_bigints(options: &Options, draft: &mut Draft) -> Result<()> {
    let usual = if draft.get("source.vitess").is_object() { "string" } else { "long" };
    let mode = options.or("bigint.unsigned.handling.mode", usual);
    let has_schema = draft.get("format.includeSchema") == true;
    let is_bytes =
        draft.get("format.type") == "Avro" || has_schema && draft.get("format.decimals") == "Bytes";
    match mode.one_of(&["long", "precise", "string"])? {
        "long" if is_bytes || has_schema => {
            draft.differs(&mode, "a BIGINT UNSIGNED is a Decimal, in keys too. If you have one, select CAST(id AS SIGNED) AS id, and name it in key")
        }
        "precise" if !is_bytes => draft.differs(&mode, "a BIGINT UNSIGNED is a number, not base64"),
        "string" => {
            draft.differs(&mode, "a BIGINT UNSIGNED is not a string. If you have one, select CAST(id AS CHAR) AS id, and name it in key")
        }
        _ => draft.needless(&mode, "a BIGINT UNSIGNED is written in the same way, and never wraps"),
    }
    Ok(())
}
