use mockidp_api::Problem;
use mockidp_core::{Object, object};
use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use super::operation::{BASE, Operation};

/// Describes the operations in OpenAPI 3.1, whose schemas are plain JSON Schema.
pub fn document(operations: &[Operation]) -> Value {
    let mut generator = SchemaSettings::draft2020_12()
        .with(|settings| settings.definitions_path = "/components/schemas".into())
        .into_generator();
    let problem = json!({ "description": "The cause, and the fix", "content": { "application/problem+json": { "schema": generator.subschema_for::<Problem>() } } });
    let mut paths = Object::new();
    for operation in operations {
        let method = operation.method.as_str().to_lowercase();
        let words: Vec<_> =
            operation.path.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let mut responses = (operation.describe_output)(&mut generator);
        responses.insert("default".into(), problem.clone());
        let mut description = object! { "operationId": format!("{method}_{}", words.join("_")), "summary": operation.summary, "responses": responses };
        description.extend((operation.describe_input)(&mut generator));
        let placeholder = operation.path.split(['{', '}']).nth(1);
        let parameters: Vec<_> = placeholder.iter().map(|name| json!({ "name": name, "in": "path", "required": true, "schema": { "type": "string", "minLength": 1 } })).collect();
        paths.entry(format!("{BASE}{}", operation.path)).or_insert_with(|| json!({ "parameters": parameters }))
            [&method] = description.into();
    }
    json!({
        "openapi": "3.1.0",
        "info": { "title": "mockidp control API", "version": env!("CARGO_PKG_VERSION") },
        "security": [{}, { "adminToken": [] }],
        "paths": paths,
        "components": {
            "securitySchemes": { "adminToken": { "type": "http", "scheme": "bearer", "description": "Demanded with --admin-token" } },
            "schemas": generator.take_definitions(true),
        },
    })
}
