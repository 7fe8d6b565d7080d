//! A request as the handlers read it, and their reply.

use std::collections::HashMap;

use axum::body::{Body, Bytes};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::response::Response;
use lcdrig_base::text::label;
use lcdrig_records::words::Language;
use serde_json::Value;

use crate::refusal::{Refusal, Result};

const LANGUAGE: &str = "lcdrig-language";
pub const OPERATOR: &str = "lcdrig-operator";

fn pairs(encoded: &[u8]) -> Vec<(String, String)> {
    serde_urlencoded::from_bytes(encoded).unwrap_or_default()
}

pub struct Request {
    pub is_post: bool,
    pub path: String,
    /// From the query, and from a form.
    values: HashMap<String, String>,
    cookies: HashMap<String, String>,
    headers: HeaderMap,
    /// Unless it was a form.
    pub upload: Bytes,
}

impl Request {
    pub fn new(parts: Parts) -> Self {
        let cookies = parts.headers.get_all(header::COOKIE).into_iter().flat_map(|line| {
            line.as_bytes().split(|&byte| byte == b';').flat_map(|one| pairs(one.trim_ascii()))
        });
        Self {
            is_post: parts.method == "POST",
            path: parts.uri.path().to_owned(),
            values: pairs(parts.uri.query().unwrap_or_default().as_bytes()).into_iter().collect(),
            cookies: cookies.collect(),
            headers: parts.headers,
            upload: Bytes::new(),
        }
    }

    pub fn take_body(&mut self, body: Bytes) {
        let kind = self.header("content-type").unwrap_or_default();
        match kind.starts_with("application/x-www-form-urlencoded") {
            true => self.values.extend(pairs(&body)),
            false => self.upload = body,
        }
    }

    /// One that is no text, or comes twice, is given as one that matches nothing.
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut all = self.headers.get_all(name).into_iter();
        let first = all.next()?.to_str().ok();
        Some(first.filter(|_| all.next().is_none()).unwrap_or("?"))
    }

    pub fn cookie(&self, name: &str) -> Option<&str> {
        self.cookies.get(name).map(String::as_str)
    }

    /// `None` if it is blank.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    pub fn optional<T>(
        &self,
        field: &'static str,
        parse: impl Fn(&str) -> std::result::Result<T, String>,
    ) -> Result<Option<T>> {
        let parsed = self.value(field).map(parse).transpose();
        parsed.map_err(|problem| Refusal::of_field(field, Some(problem)))
    }

    pub fn needed<T>(
        &self,
        field: &'static str,
        parse: impl Fn(&str) -> std::result::Result<T, String>,
    ) -> Result<T> {
        self.optional(field, parse)?.ok_or_else(|| Refusal::of_field(field, None))
    }

    /// Of a list that is shown in pages, from 0.
    pub fn page(&self) -> usize {
        self.value("page").and_then(|page| page.parse::<u16>().ok()).unwrap_or(0).into()
    }

    pub fn operator(&self) -> Option<String> {
        label(self.cookie(OPERATOR)?).ok()
    }

    pub fn language(&self) -> Language {
        let wishes =
            [self.value("language"), self.cookie(LANGUAGE), self.header("accept-language")];
        wishes.into_iter().flatten().find_map(Language::first_in).unwrap_or_default()
    }
}

pub struct Reply {
    pub status: StatusCode,
    headers: Vec<(HeaderName, String)>,
    body: Vec<u8>,
}

impl Reply {
    pub fn of(kind: &str, body: impl Into<Vec<u8>>) -> Self {
        let headers = vec![(header::CONTENT_TYPE, kind.to_owned())];
        Self { status: StatusCode::OK, headers, body: body.into() }
    }

    pub fn html(page: impl Into<Vec<u8>>) -> Self {
        Self::of("text/html; charset=utf-8", page)
    }

    pub fn json(value: &Value) -> Self {
        Self::of("application/json", value.to_string())
    }

    pub fn redirect(path: &str) -> Self {
        Self { status: StatusCode::SEE_OTHER, ..Self::html("").with(header::LOCATION, path) }
    }

    pub fn with(mut self, name: HeaderName, value: &str) -> Self {
        self.headers.push((name, value.to_owned()));
        self
    }

    pub fn with_cookie(self, name: &str, value: &str) -> Self {
        let pair = serde_urlencoded::to_string([(name, value)]).unwrap_or_default();
        self.with(
            header::SET_COOKIE,
            &format!("{pair}; Path=/; Max-Age=31536000; HttpOnly; SameSite=Lax"),
        )
    }

    pub fn into_response(mut self, request: &Request) -> Response {
        /// No script runs but the station's own file, and no other site may frame a page.
        const POLICY: &str = "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; \
            frame-ancestors 'self'; form-action 'self'; base-uri 'none'";
        if request.value("language").is_some() {
            self = self.with_cookie(LANGUAGE, request.language().tag());
        }
        let guarded = self
            .with(header::CONTENT_SECURITY_POLICY, POLICY)
            .with(header::X_CONTENT_TYPE_OPTIONS, "nosniff")
            .with(header::REFERRER_POLICY, "same-origin")
            .with(header::CACHE_CONTROL, "no-store");
        let mut response = Response::new(Body::from(guarded.body));
        *response.status_mut() = guarded.status;
        let valid = |(name, value)| Some((name, HeaderValue::try_from(value).ok()?));
        for (name, value) in guarded.headers.into_iter().filter_map(valid) {
            response.headers_mut().append(name, value);
        }
        response
    }
}
