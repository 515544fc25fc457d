//! A call of the control API. Its handler's types say how to read the request, write the answer and describe both.

use std::sync::Arc;

use http::Method;
use mockidp_core::{Addresses, Answer, Object, Request, object};
use schemars::{JsonSchema, SchemaGenerator};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use crate::{
    state::Idp,
    wire::{Problem, at_its_path, read_json, read_json_list},
};

/// What every path of the control API starts with.
pub const BASE: &str = "/control/v1";

pub struct Operation {
    pub method: Method,
    /// The path below [`BASE`], with at most one `{placeholder}`.
    pub path: &'static str,
    pub summary: &'static str,
    /// OpenAPI's `parameters` or `requestBody`.
    pub describe_input: fn(&mut SchemaGenerator) -> Object,
    /// OpenAPI's `responses`.
    pub describe_output: fn(&mut SchemaGenerator) -> Object,
    run: Box<Handler>,
}

type Handler = dyn Fn(&Context<'_>, &Request) -> Result<Answer, Problem> + Send + Sync;

pub struct Context<'a> {
    pub idp: &'a Arc<Idp>,
    pub addresses: &'a Addresses,
    /// What stands in the path's placeholder.
    pub id: &'a str,
}

pub trait Input: Sized {
    fn read(request: &Request) -> Result<Self, Problem>;
    fn describe(generator: &mut SchemaGenerator) -> Object;
}

pub trait Output {
    fn answer(self) -> Answer;
    fn describe(generator: &mut SchemaGenerator) -> Object;
}

/// A JSON body of a request or of an answer.
pub struct Json<T, const STATUS: u16 = 200>(pub T);
/// A body that is a list.
pub struct List<T>(pub Vec<T>);
pub struct Query<T>(pub T);

/// What a PUT did.
pub enum Stored<T> {
    Added(T),
    Replaced(T),
}

/// An answer that is not JSON.
pub struct Document(pub Answer);

impl Operation {
    pub fn new<I: Input + 'static, O: Output + 'static>(
        method: Method,
        path: &'static str,
        summary: &'static str,
        handler: fn(&Context<'_>, I) -> Result<O, Problem>,
    ) -> Self {
        let run =
            Box::new(move |context: &Context<'_>, request: &Request| Ok(handler(context, I::read(request)?)?.answer()));
        Self { method, path, summary, describe_input: I::describe, describe_output: O::describe, run }
    }

    /// Returns what stands in the placeholder, or `None` if the path is not this operation's.
    pub fn id_in(&self, path: &str) -> Option<String> {
        let Some((before, after)) =
            self.path.split_once('{').and_then(|(before, rest)| Some((before, rest.split_once('}')?.1)))
        else {
            return (path == self.path).then(String::new);
        };
        let id = path.strip_prefix(before)?.strip_suffix(after).filter(|id| !id.is_empty() && !id.contains('/'))?;
        Some(percent_encoding::percent_decode_str(id).decode_utf8_lossy().into_owned())
    }

    pub fn run(&self, context: &Context<'_>, request: &Request) -> Result<Answer, Problem> {
        (self.run)(context, request)
    }
}

fn content<T: JsonSchema>(generator: &mut SchemaGenerator) -> Value {
    json!({ "application/json": { "schema": generator.subschema_for::<T>() } })
}

impl Input for () {
    fn read(_: &Request) -> Result<Self, Problem> {
        Ok(())
    }

    fn describe(_: &mut SchemaGenerator) -> Object {
        Object::new()
    }
}

impl<T: DeserializeOwned + JsonSchema> Input for Json<T> {
    fn read(request: &Request) -> Result<Self, Problem> {
        read_json(&request.body).map(Self)
    }

    fn describe(generator: &mut SchemaGenerator) -> Object {
        object! { "requestBody": { "required": true, "content": content::<T>(generator) } }
    }
}

impl<T: DeserializeOwned + JsonSchema> Input for List<T> {
    fn read(request: &Request) -> Result<Self, Problem> {
        read_json_list(&request.body).map(Self)
    }

    fn describe(generator: &mut SchemaGenerator) -> Object {
        <Json<Vec<T>> as Input>::describe(generator)
    }
}

impl<T: DeserializeOwned + JsonSchema> Input for Query<T> {
    fn read(request: &Request) -> Result<Self, Problem> {
        let pairs = serde_urlencoded::Deserializer::new(form_urlencoded::parse(request.query.as_bytes()));
        Ok(Self(serde_path_to_error::deserialize(pairs).map_err(at_its_path)?))
    }

    fn describe(generator: &mut SchemaGenerator) -> Object {
        let schema = T::json_schema(generator).to_value();
        let fields = schema["properties"].as_object().into_iter().flatten();
        object! { "parameters": fields.map(|(name, schema)| json!({ "name": name, "in": "query", "schema": schema })).collect::<Vec<_>>() }
    }
}

impl Output for () {
    fn answer(self) -> Answer {
        Answer::empty(204)
    }

    fn describe(_: &mut SchemaGenerator) -> Object {
        object! { "204": { "description": "Done" } }
    }
}

impl<T: Serialize + JsonSchema, const STATUS: u16> Output for Json<T, STATUS> {
    fn answer(self) -> Answer {
        Answer::bytes(STATUS, "application/json", serde_json::to_vec(&self.0).expect("the API's types have text keys"))
    }

    fn describe(generator: &mut SchemaGenerator) -> Object {
        object! { STATUS.to_string(): { "description": "Done", "content": content::<T>(generator) } }
    }
}

impl<T: Serialize + JsonSchema> Output for Stored<T> {
    fn answer(self) -> Answer {
        match self {
            Self::Added(value) => Json::<T, 201>(value).answer(),
            Self::Replaced(value) => Json::<T>(value).answer(),
        }
    }

    fn describe(generator: &mut SchemaGenerator) -> Object {
        let content = content::<T>(generator);
        object! { "200": { "description": "Replaced", "content": content }, "201": { "description": "Added", "content": content } }
    }
}

impl Output for Document {
    fn answer(self) -> Answer {
        self.0
    }

    fn describe(_: &mut SchemaGenerator) -> Object {
        object! { "200": { "description": "As the summary says", "content": { "*/*": { "schema": { "type": "string" } } } } }
    }
}
