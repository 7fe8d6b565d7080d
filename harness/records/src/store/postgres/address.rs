//! Where a server is and how to get in, from a URL, the `PG*` variables and `.pgpass`, as libpq reads them.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use lcdrig_base::error::{InputError, suggest};
use percent_encoding::percent_decode_str;

/// Each setting that is understood, with its variable.
const SETTINGS: [(&str, &str); 14] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
];
const SSL_MODES: [&str; 6] = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];
const SOCKET_FOLDER: &str = "/var/run/postgresql";

/// It has no `Debug`, and its `Display` leaves the password out.
#[derive(Clone)]
pub struct Address {
    settings: BTreeMap<&'static str, String>,
    pub port: u16,
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// Each setting that the URL gives, still encoded.
fn parts(url: &str) -> Option<Vec<(&str, &str)>> {
    let (_, rest) = url.split_once("://")?;
    // By the last `@` before any setting, so that no part of a password is taken for the host.
    let settings = SETTINGS.iter().filter_map(|(name, _)| rest.find(&format!("?{name}="))).min();
    let (login, rest) = match rest[..settings.unwrap_or(rest.len())].rfind('@') {
        Some(at) => (&rest[..at], &rest[at + 1..]),
        None => ("", rest),
    };
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (server, dbname) = rest.split_once('/').unwrap_or((rest, ""));
    let (host, port) =
        server.rsplit_once(':').filter(|_| !server.ends_with(']')).unwrap_or((server, ""));
    let host = host.trim_start_matches('[').trim_end_matches(']');
    let fixed = [
        ("user", user),
        ("password", password),
        ("host", host),
        ("port", port),
        ("dbname", dbname),
    ];
    let more = query.split('&').filter(|pair| !pair.is_empty()).map(|pair| pair.split_once('='));
    fixed.into_iter().map(Some).chain(more).collect()
}

impl Address {
    pub fn parse(url: &str) -> Result<Self, InputError> {
        let refuse =
            |problem: &str| InputError(format!("the store's URL cannot be used: {problem}"));
        let from_variables =
            SETTINGS.iter().filter_map(|&(name, from)| Some((name, variable(from)?)));
        let mut settings: BTreeMap<_, _> = from_variables.collect();
        let given = parts(url)
            .ok_or_else(|| refuse("give such as postgres://user@host/database?sslmode=require"))?;
        for (name, value) in given.into_iter().filter(|(_, value)| !value.is_empty()) {
            let mut known = SETTINGS.iter().map(|(name, _)| *name);
            let unknown = || {
                refuse(&format!(
                    "it has an unknown setting; {}",
                    suggest(name, SETTINGS.map(|(name, _)| name))
                ))
            };
            let name = known.find(|known| *known == name).ok_or_else(unknown)?;
            settings.insert(name, percent_decode_str(value).decode_utf8_lossy().into_owned());
        }
        if variable("PGSERVICE").is_some() {
            return Err(refuse("service files are not read; unset PGSERVICE, and name the host"));
        }
        let user = ["USER", "USERNAME", "LOGNAME"].into_iter().find_map(variable);
        let user =
            settings.entry("user").or_insert(user.unwrap_or_else(|| "postgres".to_owned())).clone();
        settings.entry("dbname").or_insert(user);
        let has_socket = cfg!(unix) && std::path::Path::new(SOCKET_FOLDER).is_dir();
        let host = settings
            .get("hostaddr")
            .map_or(if has_socket { SOCKET_FOLDER } else { "localhost" }, String::as_str)
            .to_owned();
        if settings.entry("host").or_insert(host).contains(',') {
            return Err(refuse("give one host"));
        }
        let usual_mode = if settings.get("sslrootcert").is_some_and(|roots| roots == "system") {
            "verify-full"
        } else {
            "prefer"
        };
        if !SSL_MODES.contains(&settings.entry("sslmode").or_insert(usual_mode.to_owned()).as_str())
        {
            return Err(refuse(&format!("sslmode is one of {}", SSL_MODES.join(", "))));
        }
        let port = settings.get("port").map_or(Ok(5432), |port| port.parse());
        Ok(Self { port: port.map_err(|_| refuse("its port is no number"))?, settings })
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.settings.get(name).map(String::as_str)
    }

    /// One that always has a value.
    pub fn value(&self, name: &str) -> &str {
        self.get(name).unwrap_or_default()
    }

    /// The file that a setting names, or else the usual one in the user's home, if that exists.
    pub fn file(&self, name: &str, usual: &str) -> Option<PathBuf> {
        let at_home = || Some(std::env::home_dir()?.join(usual)).filter(|path| path.is_file());
        self.get(name).map(PathBuf::from).or_else(at_home)
    }

    pub fn password(&self) -> Option<String> {
        let host =
            Some(self.value("host")).filter(|host| !host.starts_with('/')).unwrap_or("localhost");
        let sought = [host, &self.port.to_string(), self.value("dbname"), self.value("user")];
        let in_line = |line: &str| {
            let (mut fields, mut signs) = (vec![String::new()], line.chars());
            while let Some(sign) = signs.next() {
                match sign {
                    ':' if fields.len() <= sought.len() => fields.push(String::new()),
                    '\\' => fields.last_mut()?.extend(signs.next()),
                    _ => fields.last_mut()?.push(sign),
                }
            }
            let fits =
                sought.iter().zip(&fields).all(|(sought, field)| field == "*" || field == sought);
            fields.into_iter().nth(sought.len()).filter(|_| fits)
        };
        let from_file = || {
            std::fs::read_to_string(self.file("passfile", ".pgpass")?)
                .ok()?
                .lines()
                .find_map(in_line)
        };
        self.get("password").map(str::to_owned).or_else(from_file)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [user, host, dbname] = ["user", "host", "dbname"].map(|name| self.value(name));
        write!(f, "postgres://{user}@{host}:{}/{dbname}", self.port)
    }
}
