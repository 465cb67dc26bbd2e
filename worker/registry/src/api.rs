//! The calls that a pipeline makes, and what their answers mean.

use async_trait::async_trait;
use hyper::StatusCode;
use serde_json::{Value, json};
use tailrace_core::{Error, Finding, Reason, Result, Tls};
use tailrace_format::SchemaRegistry;

use crate::{
    Login,
    http::{Answer, Failure, LARGEST_ANSWER, Server},
};

const WRONG_URL: &str = "Check that format.schemaRegistry.url is the registry's own address";
/// A refusal may go on to quote whole schemas.
const LONGEST_REASON: usize = 1000;

/// Where the registry is, and how to get in.
#[derive(Clone, Debug)]
pub struct RegistrySettings {
    /// `http` or `https`, a host, and perhaps a port and a path.
    pub url: String,
    /// No login if absent.
    pub login: Option<Login>,
    /// For `https`. If absent, the system's certificates verify the server.
    pub tls: Option<Tls>,
}

/// A registry that speaks Confluent's API.
pub struct Registry {
    url: String,
    login: Option<Login>,
    server: Server,
}

impl Registry {
    /// A client that has not connected yet.
    pub fn new(RegistrySettings { url, login, tls }: RegistrySettings) -> Result<Self> {
        let server = Server::new(&url, tls, login.as_ref().map(Login::header).transpose()?)?;
        Ok(Self { url, login, server })
    }

    fn fault(&self, reason: Reason, action: &str, cause: &str, remedy: &str) -> Error {
        let cause = self.login.as_ref().map_or_else(|| cause.into(), |login| login.hide_in(cause));
        let cause = cause.replace(char::is_control, " ");
        let cause = cause.trim_end_matches(['.', ' ']);
        Error::new(reason, format!("cannot {action} at {}: {cause:.LONGEST_REASON$}", self.url))
            .remedy(remedy)
    }

    fn unanswered(&self, action: &str, failure: Failure) -> Error {
        let (reason, cause, remedy) = match failure {
            Failure::Broken(cause) => (
                Reason::RegistryUnreachable,
                cause,
                "Check that the registry is running, and format.schemaRegistry's url and tls",
            ),
            Failure::Untrusted(cause) => (
                Reason::AccessDenied,
                cause,
                "Check format.schemaRegistry.tls and the certificates in its Secrets",
            ),
            Failure::TooLarge => {
                let cause = format!("the answer is over {} MiB", LARGEST_ANSWER >> 20);
                (Reason::SinkRefused, cause, WRONG_URL)
            }
        };
        self.fault(reason, action, &cause, remedy)
    }

    /// For any answer but the one that was hoped for.
    fn refusal(&self, action: &str, answer: &Answer) -> Error {
        let (reason, remedy) = match answer.status.as_u16() {
            408 | 429 | 500.. => {
                (Reason::RegistryUnreachable, "See the registry's log if this does not pass")
            }
            401 => {
                (Reason::AccessDenied, "Check the login in format.schemaRegistry, and its Secret")
            }
            403 => (Reason::AccessDenied, "Allow the user to write the subjects of these topics"),
            409 => (
                Reason::SchemaRejected,
                "Lower the subject's compatibility level until this version is registered, \
                 or route the table to a new topic in spec.tables",
            ),
            422 => (
                Reason::SchemaRejected,
                "Check that the subject's mode is READWRITE, and that format.avroSafeNames is true",
            ),
            _ => (Reason::SinkRefused, WRONG_URL),
        };
        let cause = match (content(answer)["message"].as_str(), answer.status) {
            (Some(message), status) => format!("{status}: {message}"),
            (None, status) if status.is_redirection() => format!("{status}, which is not followed"),
            (None, status) if status.is_success() => "the answer is not a registry's".into(),
            (None, status) => status.to_string(),
        };
        self.fault(reason, action, &cause, remedy)
    }
}

fn content(answer: &Answer) -> Value {
    serde_json::from_slice(&answer.body).unwrap_or_default()
}

#[async_trait]
impl SchemaRegistry for Registry {
    /// It asks for the types, since the list of subjects has no bound.
    async fn check(&mut self) -> Finding {
        const SUBJECT: &str = "schema registry";
        const ACTION: &str = "use the schema registry";
        let takes_avro = |answer: &Answer| {
            answer.status.is_success()
                && content(answer).as_array().is_some_and(|types| types.contains(&json!("AVRO")))
        };
        let outcome = match self.server.ask("/schemas/types", None).await {
            Ok(answer) if takes_avro(&answer) => {
                Ok(format!("{} answers, and takes Avro", self.url))
            }
            Ok(answer) if answer.status == StatusCode::FORBIDDEN => {
                let warning = format!(
                    "{} does not let the user list its types of schema, so whether the user may \
                     register one shows only in use.",
                    self.url
                );
                return Finding::warning(SUBJECT, warning);
            }
            Ok(answer) => Err(self.refusal(ACTION, &answer)),
            Err(failure) => Err(self.unanswered(ACTION, failure)),
        };
        Finding::new(SUBJECT, outcome)
    }

    /// A subject is named after a topic, so it needs no escapes in a path.
    async fn register(&mut self, subject: &str, schema: &str) -> Result<u32> {
        let action = format!("register a schema for {subject}");
        let (path, body) = (format!("/subjects/{subject}/versions"), json!({"schema": schema}));
        let answer = self.server.ask(&path, Some(body.to_string().into())).await;
        let answer = answer.map_err(|failure| self.unanswered(&action, failure))?;
        let id = content(&answer)["id"].as_u64().filter(|_| answer.status.is_success());
        id.and_then(|id| id.try_into().ok()).ok_or_else(|| self.refusal(&action, &answer))
    }

    async fn schema(&mut self, id: u32) -> Result<Option<String>> {
        const NO_SUCH_SCHEMA: u32 = 40403;
        let action = format!("read the schema {id}");
        let answer = self.server.ask(&format!("/schemas/ids/{id}"), None).await;
        let answer = answer.map_err(|failure| self.unanswered(&action, failure))?;
        let content = content(&answer);
        match content["schema"].as_str().filter(|_| answer.status.is_success()) {
            Some(schema) => Ok(Some(schema.into())),
            None if content["error_code"] == NO_SUCH_SCHEMA => Ok(None),
            None => Err(self.refusal(&action, &answer)),
        }
    }
}
