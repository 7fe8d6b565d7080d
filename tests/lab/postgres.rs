//! A store on a server: getting in, sharing a lot, and outlasting the server.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crate::servers::{ENCODED_PASSWORD, PASSWORD, Postgres};
use crate::support::{Ran, Sandbox, checkout};

const QUICK: &str = "inspect --module ht1621-32x4 --without-glass --supplier S";

fn started(sandbox: &Sandbox, arguments: &str) -> Child {
    let mut command = sandbox.command(arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[test]
#[ignore = "needs PostgreSQL: cargo xtask lab"]
fn tls_is_checked_as_far_as_asked_and_no_password_ever_shows() {
    let (server, sandbox) = (Postgres::start(), Sandbox::new());
    let (port, ca, other) =
        (server.port.to_string(), server.file("ca.crt"), server.file("other.crt"));
    let url = |password: &str, rest: &str| {
        format!("postgres://station:{password}@127.0.0.1:{port}/{rest}")
    };
    sandbox.write(
        "pgpass",
        format!("other:*:*:*:wrong\n127.0.0.1:*:lab:station:{}\n", PASSWORD.replace(':', "\\:")),
    );
    let run = |store: &str, variables: &[(&str, &str)]| {
        let mut command =
            sandbox.command(&format!("run ht1621-32x4::socket --out out --json --store {store}"));
        let ran = Ran::from(command.envs(variables.iter().copied()).output().unwrap());
        let all = format!("{} {}", ran.text, ran.json);
        assert!(["ss/w", "ss%2F", "hunter"].iter().all(|secret| !all.contains(secret)), "{all}");
        ran
    };
    run(&url(ENCODED_PASSWORD, "lab"), &[]).exits(0);
    run(&url(PASSWORD, &format!("lab?sslmode=verify-full&sslrootcert={ca}")), &[]).exits(0);
    let variables =
        [("PGHOST", "127.0.0.1"), ("PGPORT", &port), ("PGUSER", "station"), ("PGDATABASE", "lab")];
    run(
        "postgresql://",
        &[&variables[..], &[("PGPASSWORD", PASSWORD), ("PGSSLMODE", "require")]].concat(),
    )
    .exits(0);
    run("postgres://", &[&variables[..], &[("PGPASSFILE", "pgpass")]].concat()).exits(0);
    for (store, words) in [
        (url("hunter2", "lab"), "password authentication failed"),
        (url(PASSWORD, "lab?sslmode=disable"), "no encryption"),
        (url(PASSWORD, &format!("lab?sslmode=verify-ca&sslrootcert={other}")), "UnknownIssuer"),
        (
            url(
                PASSWORD,
                &format!("lab?sslmode=verify-full&sslrootcert={ca}&hostaddr=127.0.0.1&host=other"),
            ),
            "not valid for name",
        ),
        (url(PASSWORD, "nothing"), "createdb"),
        (url(PASSWORD, "lab?sslmod=require"), "sslmode"),
        (url(PASSWORD, "lab").replace("postgres", "mysql"), "a store is a file's path"),
        (format!("x {} --seed {}", url(PASSWORD, "lab"), url(PASSWORD, "lab")), "station:***@"),
    ] {
        run(&store, &[]).exits(2).says(words);
    }
    assert_eq!(
        server.sql(
            "lab",
            "SELECT count(*), count(*) FILTER (WHERE record LIKE '%ss/w%') FROM lcdrig.records"
        ),
        "4|0"
    );
    assert!(
        !sandbox.read("out/report.html").contains("ss/w") && !sandbox.path("postgres:").exists()
    );
}

#[test]
#[ignore = "needs PostgreSQL: cargo xtask lab"]
fn a_merge_moves_released_stores_there_and_back_whole() {
    let (server, sandbox) = (Postgres::start(), Sandbox::new());
    let dump = std::fs::read_to_string(checkout().join("tests/data/store-2.sql")).unwrap();
    rusqlite::Connection::open(sandbox.path("lcdrig.db")).unwrap().execute_batch(&dump).unwrap();
    sandbox.lcdrig("soak --module ht1621-32x4 --duration 10min --interval 5min --serial '; --fault glass-blank@6min").exits(1);
    let url = format!("{}/lab", server.url());
    assert!(
        sandbox.lcdrig(&format!("merge --store {url} lcdrig.db")).exits(0).json["added"].as_u64()
            > Some(2)
    );
    assert_eq!(sandbox.lcdrig(&format!("merge --store {url} lcdrig.db")).exits(0).json["added"], 0);
    sandbox.lcdrig(&format!("merge --store back.db {url}")).exits(0);
    let lots = sandbox.lcdrig("report");
    let lots = lots.each("lots", "name").into_iter().map(|name| format!("--lot={name}"));
    for subject in lots.chain(["--soak".to_owned()]) {
        let [first, there, back] = ["lcdrig.db", &url, "back.db"].map(|store| {
            let mut command =
                sandbox.command(&format!("report --json --out r.html --store {store}"));
            (
                Ran::from(command.arg(&subject).output().unwrap()).exits(0).json,
                sandbox.read("r.html"),
            )
        });
        assert!(first == there && first == back, "{subject}");
    }
}

#[test]
#[ignore = "needs PostgreSQL: cargo xtask lab"]
fn without_its_server_a_station_keeps_its_records_and_accepts_nothing() {
    let (server, sandbox, other) = (Postgres::start(), Sandbox::new(), Sandbox::new());
    let lot = format!(
        "{QUICK} --store {}/lab --lot L --lot-size 20 --sample-size 3 --accept 0",
        server.url()
    );
    let mut station = started(&sandbox, &lot);
    let (mut scans, mut lines) =
        (station.stdin.take().unwrap(), BufReader::new(station.stdout.take().unwrap()).lines());
    let mut scan = |serial: &str| {
        writeln!(scans, "{serial}").unwrap();
        lines.find(|line| line.as_ref().unwrap().contains(" tested; ")).unwrap().unwrap()
    };
    scan("1");
    other.typed(&format!("{lot} --fault ram-stuck:3.1=0"), "9\n").exits(1);
    server.kill();
    assert!(scan("1").contains("1 of 3"));
    assert!(scan("2").contains("2 of 3") && scan("3").contains("3 of 3"));
    let ended = station.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&ended.stderr).contains("Records are kept in"));
    assert_eq!(ended.status.code(), Some(4));
    sandbox.typed(&lot, "4\n").exits(3).says("does not answer");
    sandbox
        .lcdrig(&format!("run ht1621-32x4::socket --store {}/lab", server.url()))
        .exits(0)
        .says("Records are kept in");

    server.resume();
    let report = format!("report --store {}/lab", server.url());
    assert_eq!(other.lcdrig(&format!("{report} --lot L")).each("attempts", "serial"), ["1", "9"]);
    assert_eq!(sandbox.lcdrig(&report).says("have gone to").list("runs").len(), 1);
    let whole = other.lcdrig(&format!("{report} --lot L --exit-code")).exits(1);
    assert_eq!(whole.each("attempts", "serial"), ["1", "9", "1", "2", "3"]);
}

#[test]
#[ignore = "needs PostgreSQL: cargo xtask lab"]
fn stations_that_open_one_lot_at_once_end_with_one_disposition() {
    let server = Postgres::start();
    let stations: Vec<_> = (0..6).map(|_| Sandbox::new()).collect();
    let start = |(number, sandbox): (usize, &Sandbox)| {
        sandbox
            .write("list.txt", String::from_iter((0..20).map(|unit| format!("{number}-{unit}\n"))));
        let (name, fault) = (
            ["Lot7", "LOT7"][number % 2],
            if number == 0 { "--fault slow-read:9us@2s" } else { "" },
        );
        let terms = "--lot-size 500 --sample-size 24 --accept 2 --serials list.txt --json";
        started(
            sandbox,
            &format!("{QUICK} --store {}/lab --lot {name} {terms} {fault}", server.url()),
        )
    };
    let running: Vec<_> = stations.iter().enumerate().map(start).collect();
    let ended: Vec<_> =
        running.into_iter().map(|station| Ran::from(station.wait_with_output().unwrap())).collect();
    let lot =
        stations[0].lcdrig(&format!("report --store {}/lab --lot lot7 --exit-code", server.url()));
    assert!(lot.json["lot"]["tested"].as_u64() > Some(2));
    for station in ended {
        assert_eq!(station.exits(lot.code).json["disposition"], lot.json["disposition"]);
    }
}

#[test]
#[ignore = "needs PostgreSQL: cargo xtask lab"]
fn eight_stations_keep_each_shown_verdict_once_while_they_and_the_server_are_killed() {
    let (server, shown, kills, working) =
        (Postgres::start(), Mutex::new(Vec::new()), AtomicUsize::new(0), AtomicUsize::new(8));
    let (store, stations) =
        (format!("--store {}/lab", server.url()), [(); 8].map(|()| Sandbox::new()));
    let work = |number: usize, sandbox: &Sandbox| {
        let mut random = fastrand::Rng::with_seed(number as u64);
        let mut left: Vec<_> = (0..125).map(|unit| format!("{number}-{unit}")).collect();
        while !left.is_empty() {
            // As an inspector would, it goes on with the units that have shown no verdict.
            sandbox.write("list.txt", left.join("\n"));
            let mut station = started(
                sandbox,
                &format!(
                    "{QUICK} {store} --lot L --lot-size 1000 --all --demo 10% --serials list.txt"
                ),
            );
            let verdict = |line: std::io::Result<String>| {
                let line = line.unwrap();
                let (verdict, serial) =
                    line.split_once(' ').filter(|(word, _)| ["pass", "fail"].contains(word))?;
                Some((serial.trim().to_owned(), verdict.to_owned()))
            };
            let mut lines =
                BufReader::new(station.stdout.take().unwrap()).lines().filter_map(verdict);
            let mut seen: Vec<_> = lines.by_ref().take(random.usize(1..40)).collect();
            std::thread::sleep(Duration::from_millis(random.u64(..400)));
            station.kill().unwrap();
            let ended = station.wait_with_output().unwrap();
            seen.extend(lines);
            match ended.status.code() {
                None => drop(kills.fetch_add(1, Ordering::Relaxed)),
                Some(3) => {}
                // It came to its list's end, perhaps past a unit that was saved just before a kill.
                Some(0 | 1 | 4) => left.clear(),
                Some(_) => panic!("{}", String::from_utf8_lossy(&ended.stderr)),
            }
            left.retain(|serial| seen.iter().all(|(other, _)| other != serial));
            shown.lock().unwrap().extend(seen);
        }
    };
    let mut outages = 0;
    std::thread::scope(|scope| {
        for (number, sandbox) in stations.iter().enumerate() {
            let (work, working) = (&work, &working);
            scope.spawn(move || {
                let worked = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                    work(number, sandbox)
                }));
                working.fetch_sub(1, Ordering::Relaxed);
                worked.unwrap();
            });
        }
        let (mut random, mut next) = (fastrand::Rng::with_seed(9), 30);
        while working.load(Ordering::Relaxed) > 0 {
            std::thread::sleep(Duration::from_millis(random.u64(..300)));
            if shown.lock().unwrap().len() >= next {
                server.kill();
                std::thread::sleep(Duration::from_millis(random.u64(..1500)));
                server.resume();
                (outages, next) = (outages + 1, next + random.usize(50..150));
            }
        }
    });
    assert!(
        outages >= 5
            && kills.into_inner() >= 24
            && stations.iter().any(|station| station.path("outbox").exists())
    );
    stations.iter().for_each(|station| drop(station.lcdrig(&format!("report {store}")).exits(0)));

    let lot = stations[0].lcdrig(&format!("report {store} --lot L")).exits(0);
    let decided = lot
        .list("attempts")
        .iter()
        .filter(|attempt| attempt["conclusive"] == true || attempt["verdict"] == "fail");
    let mut kept = BTreeMap::<_, Vec<_>>::new();
    decided.for_each(|attempt| {
        kept.entry(attempt["serial"].as_str().unwrap()).or_default().push(&attempt["verdict"])
    });
    let shown = shown.into_inner().unwrap();
    for (serial, verdict) in &shown {
        assert_eq!(kept[serial.as_str()], [verdict], "{serial}");
    }
    assert!(
        shown.len() > 900
            && lot.json["disposition"] == "sorted"
            && lot.json["lot"]["tested"] == 1000,
        "{}",
        lot.json["reason"]
    );
}
