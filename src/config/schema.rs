//! The JSON Schema of a config. Editors complete keys from it, and the reader refuses the keys that it lacks.

use std::sync::LazyLock;

use schemars::JsonSchema;
use serde_json::{Value, json};

use super::{Aim, Config, defaults};

/// The JSON Schema of a config: the one derived from the Rust structs, extended to all that a config may hold, such as formulas for numbers.
static SCHEMA: LazyLock<Value> = LazyLock::new(|| {
    let mut schema = schemars::schema_for!(Config).to_value();
    let of_the_aim = schemars::schema_for!(Aim).to_value();
    for (key, of_key) in of_the_aim["properties"].as_object().into_iter().flatten() {
        schema["$defs"]["Method"]["properties"][key] = of_key.clone();
    }
    widen(&mut schema);
    schema["$defs"]["Count"] = json!({"type": ["integer", "string"], "minimum": 1});
    schema["properties"]["$schema"] = json!({"type": "string"});
    schema["properties"][defaults::SECTION] = json!({
        "description": "In a resolved config: the keys that were not given, with the values that they took.",
        "type": "object",
    });
    schema
});

/// Lets every number in a schema be a formula and every optional key be null, and forbids unknown keys.
fn widen(schema: &mut Value) {
    match schema {
        Value::Array(items) => items.iter_mut().for_each(widen),
        Value::Object(keywords) => {
            keywords.values_mut().for_each(widen);
            // In the derived JSON Schema only numbers have the keyword `format`, so it marks where a formula is allowed too.
            if let Some(format) = keywords.shift_remove("format") {
                keywords.retain(|keyword, _| keyword == "description");
                let kind = if format == "uint" { "Count" } else { "Real" };
                keywords.insert("$ref".into(), format!("#/$defs/{kind}").into());
            }
            let required = keywords.get("required").and_then(Value::as_array).cloned().unwrap_or_default();
            if let Some(Value::Object(keys)) = keywords.get_mut("properties") {
                let optional = keys.iter_mut().filter(|(key, _)| !required.contains(&json!(key)));
                optional.for_each(|(_, of_key)| allow_null(of_key));
                keywords.insert("additionalProperties".into(), false.into());
                keywords.retain(|keyword, _| keyword != "required" || !required.is_empty());
            }
        }
        _ => {}
    }
}

fn allow_null(schema: &mut Value) {
    if let Some(reference) = schema.as_object_mut().and_then(|keywords| keywords.shift_remove("$ref")) {
        schema["anyOf"] = json!([{"$ref": reference}, {"type": "null"}]);
    } else if schema["type"].is_string() {
        schema["type"] = json!([schema["type"], "null"]);
    }
}

pub(crate) fn json_schema() -> String {
    format!("{:#}\n", *SCHEMA)
}

/// The keys that a config may have in the section that is read into the type `T`.
pub(super) fn keys<T: JsonSchema>() -> Vec<&'static str> {
    let section = SCHEMA["$defs"].get(&*T::schema_name()).unwrap_or(&SCHEMA);
    section["properties"].as_object().into_iter().flatten().map(|(key, _)| key.as_str()).collect()
}
