//! The JSON Schema of a config, for editors and for the reader.

use std::borrow::Cow;
use std::sync::LazyLock;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde_json::Value;

use super::Config;

/// Stands for a number or an expression.
pub(super) struct Number;

/// Stands for a positive whole number, or an expression that gives one.
pub(super) struct Count;

impl JsonSchema for Number {
    fn schema_name() -> Cow<'static, str> {
        "Real".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        schemars::json_schema!({"type": ["number", "string"]})
    }
}

impl JsonSchema for Count {
    fn schema_name() -> Cow<'static, str> {
        "Count".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        schemars::json_schema!({"type": ["integer", "string"], "minimum": 1})
    }
}

static SCHEMA: LazyLock<Value> = LazyLock::new(|| {
    let mut schema = schemars::schema_for!(Config).to_value();
    schema["properties"]["$schema"] = serde_json::json!({"type": "string"});
    schema["properties"][super::defaults::SECTION] = serde_json::json!({
        "description": "In a resolved config: the keys that were not given, with the values that they took.",
        "type": "object",
    });
    schema
});

pub(crate) fn json_schema() -> String {
    format!("{:#}\n", *SCHEMA)
}

/// The keys of a section, which are the fields of its struct and stand nowhere else.
pub(super) fn keys<T: JsonSchema>() -> Vec<&'static str> {
    let section = SCHEMA["$defs"].get(&*T::schema_name()).unwrap_or(&SCHEMA);
    section["properties"].as_object().into_iter().flatten().map(|(key, _)| key.as_str()).collect()
}
