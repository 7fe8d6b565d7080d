//! Servers of a test's or a benchmark's own, on loopback. Each stops when it is dropped.
#![allow(dead_code, reason = "the tests and the benchmark each use a part")]

use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub const PASSWORD: &str = "p@ss/w:rd?";
pub const ENCODED_PASSWORD: &str = "p%40ss%2Fw%3Ard%3F";

/// Generous, as it only turns a hang into a failure.
#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(180), "it never happened");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// From below the range that outgoing connections take theirs from, as a server may be restarted on it.
fn free_port() -> u16 {
    let is_free = |&port: &u16| TcpListener::bind(("127.0.0.1", port)).is_ok();
    std::iter::repeat_with(|| fastrand::u16(20_000..32_000)).find(is_free).unwrap()
}

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().to_owned()
}

pub struct Postgres {
    folder: TempDir,
    is_root: bool,
    pub port: u16,
}

impl Postgres {
    /// The user `postgres` needs no password. `station` needs [`PASSWORD`], and TLS.
    pub fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let is_root = folder.path().metadata().unwrap().uid() == 0;
        std::fs::set_permissions(&folder, PermissionsExt::from_mode(0o777)).unwrap();
        let server = Self { folder, is_root, port: free_port() };
        let key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2";
        server.script(&format!(
            "initdb -D data -U postgres -E UTF8 --no-locale --no-sync -A trust
             for name in ca other; do openssl req -x509 {key} -subj /CN=$name -keyout $name.key -out $name.crt; done
             openssl req -x509 {key} -subj /CN=db -CA ca.crt -CAkey ca.key -keyout data/server.key -out data/server.crt \
                 -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE
             printf 'host all postgres 127.0.0.1/32 trust\nhostssl all station 127.0.0.1/32 scram-sha-256\n' > data/pg_hba.conf"
        ));
        server.resume();
        server.sql("postgres", &format!("CREATE ROLE station LOGIN PASSWORD '{PASSWORD}'"));
        server.sql("postgres", "CREATE DATABASE lab OWNER station");
        server
    }

    /// The server refuses to run as root, and Debian keeps its programs off the path.
    fn shell(&self, script: &str) -> Command {
        let script =
            format!("for bin in /usr/lib/postgresql/*/bin; do PATH=$bin:$PATH; done\n{script}");
        let as_owner =
            if self.is_root { &["runuser", "-u", "postgres", "--"][..] } else { &["env"] };
        let mut command = Command::new(as_owner[0]);
        command.args(&as_owner[1..]).args(["sh", "-ec", &script]).current_dir(&self.folder);
        command
    }

    fn script(&self, script: &str) {
        output_of(&mut self.shell(script));
    }

    pub fn file(&self, name: &str) -> String {
        self.folder.path().join(name).display().to_string()
    }

    pub fn url(&self) -> String {
        format!("postgres://postgres@127.0.0.1:{}", self.port)
    }

    pub fn sql(&self, database: &str, statements: &str) -> String {
        output_of(Command::new("psql").args([
            &format!("{}/{database}", self.url()),
            "-qAtc",
            statements,
        ]))
    }

    /// With no checkpoint and no goodbye, as in a crash.
    pub fn kill(&self) {
        self.script("pg_ctl -D data -m immediate -w stop");
    }

    pub fn resume(&self) {
        let options = format!(
            "-p {} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c ssl=on",
            self.port
        );
        self.script(&format!("pg_ctl -D data -l log -w -o '{options}' start"));
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.shell("pg_ctl -D data -m immediate -w stop").output().ok();
    }
}

/// A coordinator, an exporter and an sshd.
pub struct Pool {
    folder: TempDir,
    servers: Vec<Child>,
    coordinator: String,
    /// With labgrid's programs on it.
    search_path: String,
}

impl Pool {
    /// `exporter` is an exporter's file, whose groups are `rig-N`. All of them are pointed at the one sshd.
    pub fn start(exporter: &str, search_path: &str) -> Self {
        let (folder, [port, ssh_port]) = (tempfile::tempdir().unwrap(), [free_port(), free_port()]);
        let mut pool = Self {
            folder,
            servers: Vec::new(),
            coordinator: format!("127.0.0.1:{port}"),
            search_path: search_path.to_owned(),
        };
        for key in ["host", "user"] {
            output_of(
                Command::new("ssh-keygen")
                    .args(["-q", "-t", "ed25519", "-N", "", "-f"])
                    .arg(pool.path(key)),
            );
        }
        // Only as root does sshd need it.
        std::fs::create_dir_all("/run/sshd").ok();
        let here = pool.path("").display().to_string();
        pool.serve(&format!(
            "/usr/sbin/sshd -D -f /dev/null -h {here}host -oListenAddress=127.0.0.1:{ssh_port} -oPidFile=none \
             -oAuthorizedKeysFile={here}user.pub -oStrictModes=no -oPasswordAuthentication=no -oPermitRootLogin=yes"
        ));
        pool.serve(&format!("labgrid-coordinator -l {}", pool.coordinator));
        wait_until(|| {
            [port, ssh_port].iter().all(|&port| TcpStream::connect(("127.0.0.1", port)).is_ok())
        });
        let user = output_of(Command::new("id").arg("-un"));
        let local = exporter.lines().map(|line| match line.split_once(": ") {
            Some((key, _)) if key.trim() == "address" => format!("{key}: 127.0.0.1"),
            Some((key, _)) if key.trim() == "port" => format!("{key}: {ssh_port}"),
            Some((key, _)) if key.trim() == "username" => format!("{key}: {user}"),
            _ => line.to_owned(),
        });
        std::fs::write(pool.path("exporter.yaml"), Vec::from_iter(local).join("\n")).unwrap();
        pool.serve("labgrid-exporter -n lab --hostname 127.0.0.1 exporter.yaml");
        wait_until(|| pool.client("resources").contains("rig-1"));
        pool
    }

    /// An exporter's file with this many groups.
    pub fn exporting(groups: usize) -> String {
        let group = |number| {
            format!(
                "rig-{number}:\n  NetworkService:\n    address: pi\n    port: 22\n    username: pi\n"
            )
        };
        (1..=groups).map(group).collect()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn serve(&mut self, line: &str) {
        let mut words = line.split_whitespace();
        let mut command = Command::new(words.next().unwrap());
        self.reach(command.args(words))
            .current_dir(&self.folder)
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        self.servers.push(command.spawn().unwrap_or_else(|error| panic!("{line}: {error}")));
    }

    /// Points a command at this pool, and at no other that the caller has.
    pub fn reach<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("LG_")) {
            command.env_remove(name);
        }
        let (key, hosts) = (self.path("user"), self.path("known_hosts"));
        let ssh = format!(
            "ssh -F /dev/null -i {} -oUserKnownHostsFile={}",
            key.display(),
            hosts.display()
        );
        if command.get_envs().all(|(name, _)| name != "PATH") {
            command.env("PATH", &self.search_path);
        }
        command.env("LG_COORDINATOR", &self.coordinator).env("LCDRIG_SSH", ssh)
    }

    pub fn client(&self, arguments: &str) -> String {
        output_of(self.reach(Command::new("labgrid-client").args(arguments.split_whitespace())))
    }

    /// The place `rig-N`, whose lcdrig is a script that ends by running `program`.
    pub fn add_place(&self, number: usize, tags: &str, script: &str, program: &Path) {
        let (name, wrapper) = (format!("rig-{number}"), self.path(&format!("lcdrig-{number}")));
        std::fs::write(
            &wrapper,
            format!("#!/bin/sh\n{script}\nexec {} \"$@\"\n", program.display()),
        )
        .unwrap();
        std::fs::set_permissions(&wrapper, PermissionsExt::from_mode(0o755)).unwrap();
        for step in [
            "create".to_owned(),
            format!("add-match lab/{name}/*"),
            format!("set-tags {tags} lcdrig={}", wrapper.display()),
        ] {
            self.client(&format!("-p {name} {step}"));
        }
    }

    /// No place is held, and none is reserved.
    pub fn is_idle(&self) -> bool {
        !self.client("-v places").contains("lcdrig-job") && self.client("reservations").is_empty()
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        for server in &mut self.servers {
            server.kill().and_then(|()| server.wait()).ok();
        }
    }
}
