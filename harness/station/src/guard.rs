//! Who may use the station. It switches power and writes records, so no other site's page may.

use std::net::{IpAddr, SocketAddr};

use axum::http::StatusCode;
use lcdrig_base::error::InputError;
use lcdrig_records::record::sha256;

use crate::exchange::Request;
use crate::refusal::{Refusal, Result};

pub const TOKEN_COOKIE: &str = "lcdrig-token";
const SHORTEST_TOKEN: usize = 16;

pub struct Access {
    /// `None` for the usual port on loopback, or any other if that is taken.
    pub listen: Option<SocketAddr>,
    pub token: Option<String>,
    /// The names that the station may be reached by, besides its address.
    pub hosts: Vec<String>,
}

impl Access {
    pub(crate) fn validate(&self) -> std::result::Result<(), InputError> {
        let is_open = self.listen.is_some_and(|address| !address.ip().is_loopback());
        let problem = match &self.token {
            Some(token) if token.trim().chars().count() < SHORTEST_TOKEN => {
                "the access token is too short"
            }
            None if is_open || !self.hosts.is_empty() => {
                "other machines could reach the station, so it needs an access token"
            }
            _ => return Ok(()),
        };
        Err(InputError(format!(
            "{problem}; put {SHORTEST_TOKEN} or more random characters in LCDRIG_TOKEN, or give --token"
        )))
    }

    /// A foreign name that resolves to this machine would make a foreign page's requests look like our own.
    fn is_own(&self, host: &str, reached_at: IpAddr) -> bool {
        let is_port = |port: &str| port.parse::<u16>().is_ok();
        let name =
            host.rsplit_once(':').filter(|(_, port)| is_port(port)).map_or(host, |(name, _)| name);
        match name.trim_start_matches('[').trim_end_matches(']').parse::<IpAddr>() {
            Ok(address) => {
                address.is_loopback() || address.to_canonical() == reached_at.to_canonical()
            }
            Err(_) => {
                let mut own = self.hosts.iter().map(String::as_str).chain(["localhost"]);
                own.any(|own| own.eq_ignore_ascii_case(name))
            }
        }
    }

    pub(crate) fn admit(&self, request: &Request, reached_at: IpAddr) -> Result<()> {
        let host = request.header("host").unwrap_or_default();
        let is_own_origin = |origin: &str| {
            let given = origin.strip_prefix("http://").or(origin.strip_prefix("https://"));
            given.is_some_and(|given| given.eq_ignore_ascii_case(host))
        };
        // Another site may link to a page, and do nothing else.
        let is_a_visit = !request.is_post && request.header("sec-fetch-dest") == Some("document");
        let site = request.header("sec-fetch-site").filter(|_| !is_a_visit);
        if !self.is_own(host, reached_at)
            || !request.header("origin").is_none_or(is_own_origin)
            || !site.is_none_or(|site| ["same-origin", "none"].contains(&site))
        {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "foreign"));
        }
        let Some(token) = &self.token else { return Ok(()) };
        let bearer =
            request.header("authorization").and_then(|value| value.strip_prefix("Bearer "));
        let given = request.value("token").or(bearer).or(request.cookie(TOKEN_COOKIE));
        // By their digests, so that the time taken says nothing of the token.
        match given.is_some_and(|given| sha256(given) == sha256(token.trim())) {
            true => Ok(()),
            false => Err(Refusal::new(StatusCode::UNAUTHORIZED, "token")),
        }
    }
}
