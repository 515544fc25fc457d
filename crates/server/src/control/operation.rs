//! A call of the control API. Its handler's types say how to read the request, write the answer and describe both.

use std::sync::Arc;

use http::Method;
use mockidp_core::{Addresses, Answer, Invalid, Object, Request, object};
use schemars::{JsonSchema, SchemaGenerator};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use crate::{
    state::Idp,
    wire::{Problem, Response, at_its_path, read_json, read_json_list, whole},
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

type Handler = dyn Fn(&Context<'_>, &Request) -> Result<Response, Problem> + Send + Sync;

pub struct Context<'a> {
    pub idp: &'a Arc<Idp>,
    pub addresses: &'a Addresses,
    /// What stands in the path's placeholder.
    pub id: &'a str,
    /// The lease to which whatever the call adds belongs.
    pub lease: Option<&'a str>,
}

pub trait Input: Sized {
    const HAS_QUERY: bool = false;
    const HAS_BODY: bool = true;

    fn read(request: &Request) -> Result<Self, Problem>;
    fn describe(generator: &mut SchemaGenerator) -> Object;
}

pub trait Output {
    fn respond(self) -> Response;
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
        let run = Box::new(move |context: &Context<'_>, request: &Request| {
            refuse_unread::<I>(request)?;
            Ok(handler(context, I::read(request)?)?.respond())
        });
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

    pub fn run(&self, context: &Context<'_>, request: &Request) -> Result<Response, Problem> {
        (self.run)(context, request)
    }
}

/// Refuses a query or a body that the call does not read. The caller may have meant it to narrow what the call does.
fn refuse_unread<I: Input>(request: &Request) -> Result<(), Problem> {
    if !I::HAS_QUERY
        && let Some((name, _)) = request.query_params().0.first()
    {
        let fix = if I::HAS_BODY { "Put its fields in the JSON body" } else { "Leave it out" };
        return Err(Invalid::new(name, format!("this call takes no query parameters. {fix}")).into());
    }
    let is_blank = matches!(request.body.trim_ascii(), b"" | b"{}" | b"null" | b"\"\"");
    if !I::HAS_BODY && !is_blank {
        let fix = if I::HAS_QUERY { "Put filters in the query" } else { "Leave it out" };
        return Err(Problem::bad_request(format!("this call takes no body. {fix}")));
    }
    Ok(())
}

fn content<T: JsonSchema>(generator: &mut SchemaGenerator) -> Value {
    json!({ "application/json": { "schema": generator.subschema_for::<T>() } })
}

impl Input for () {
    const HAS_BODY: bool = false;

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
    const HAS_QUERY: bool = true;
    const HAS_BODY: bool = false;

    fn read(request: &Request) -> Result<Self, Problem> {
        if let Some((name, _)) = request.query_params().0.iter().find(|(_, value)| value.is_empty()) {
            return Err(Invalid::new(name, "it has no value. Give one, or leave it out").into());
        }
        let pairs = serde_urlencoded::Deserializer::new(form_urlencoded::parse(request.query.as_bytes()));
        Ok(Self(serde_path_to_error::deserialize(pairs).map_err(at_its_path)?))
    }

    fn describe(generator: &mut SchemaGenerator) -> Object {
        let schema = T::json_schema(generator).to_value();
        let fields = schema["properties"].as_object().into_iter().flatten();
        object! { "parameters": fields.map(|(name, schema)| json!({ "name": name, "in": "query", "schema": schema })).collect::<Vec<_>>() }
    }
}

impl<Q: DeserializeOwned + JsonSchema, B: DeserializeOwned + JsonSchema> Input for (Query<Q>, Json<B>) {
    const HAS_QUERY: bool = true;

    fn read(request: &Request) -> Result<Self, Problem> {
        Ok((Query::read(request)?, Json::read(request)?))
    }

    fn describe(generator: &mut SchemaGenerator) -> Object {
        Query::<Q>::describe(generator).into_iter().chain(<Json<B> as Input>::describe(generator)).collect()
    }
}

impl Output for () {
    fn respond(self) -> Response {
        whole(Answer::empty(204))
    }

    fn describe(_: &mut SchemaGenerator) -> Object {
        object! { "204": { "description": "Done" } }
    }
}

impl<T: Serialize + JsonSchema, const STATUS: u16> Output for Json<T, STATUS> {
    fn respond(self) -> Response {
        let body = serde_json::to_vec(&self.0).expect("the API's types have text keys");
        whole(Answer::bytes(STATUS, "application/json", body))
    }

    fn describe(generator: &mut SchemaGenerator) -> Object {
        object! { STATUS.to_string(): { "description": "Done", "content": content::<T>(generator) } }
    }
}

impl<T: Serialize + JsonSchema> Output for Stored<T> {
    fn respond(self) -> Response {
        match self {
            Self::Added(value) => Json::<T, 201>(value).respond(),
            Self::Replaced(value) => Json::<T>(value).respond(),
        }
    }

    fn describe(generator: &mut SchemaGenerator) -> Object {
        let content = content::<T>(generator);
        object! { "200": { "description": "Replaced", "content": content }, "201": { "description": "Added", "content": content } }
    }
}

impl Output for Document {
    fn respond(self) -> Response {
        whole(self.0)
    }

    fn describe(_: &mut SchemaGenerator) -> Object {
        object! { "200": { "description": "As the summary says", "content": { "*/*": { "schema": { "type": "string" } } } } }
    }
}
