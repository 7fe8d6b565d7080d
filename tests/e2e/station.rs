//! `lcdrig station`: its guards, and what it shares with `inspect`. `tests/browser` has its pages.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use serde_json::Value;

use crate::pty::{PtyRig, wait_until};
use crate::support::{Sandbox, checkout};

const TERMS: &str = "lot=L&supplier=S&lot_size=20&level=I&aql_major=4.0&aql_minor=4.0";
const QUICK: &str = "--module dongfu-12864 --without-glass";
const TOKEN: &str = "0123456789abcdef";

pub struct Station {
    server: Child,
    address: String,
}

impl Station {
    pub fn start(sandbox: &Sandbox, options: &str) -> Self {
        let mut command =
            sandbox.command(&format!("station --json --listen 127.0.0.1:0 {options}"));
        let mut server = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let line = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let url = serde_json::from_str::<Value>(&line).unwrap()["url"].as_str().unwrap().to_owned();
        Self { server, address: url["http://".len()..url.len() - 1].to_owned() }
    }

    /// The status, and the rest of the response. Each of `headers` ends its own line.
    fn ask(&self, request: &str, headers: &str, body: &[u8]) -> (u16, String) {
        let or = |name: &str, value: String| {
            if headers.contains(name) { String::new() } else { format!("{name}: {value}\r\n") }
        };
        let usual =
            or("Host", self.address.clone()) + &or("Content-Length", body.len().to_string());
        let mut stream = TcpStream::connect(&self.address).unwrap();
        write!(stream, "{request} HTTP/1.0\r\n{usual}{headers}\r\n").unwrap();
        stream.write_all(body).unwrap();
        let mut response = Vec::new();
        stream.read_to_end(&mut response).unwrap();
        let response = String::from_utf8_lossy(&response);
        (response[9..12].parse().unwrap(), response.into_owned())
    }

    fn json(&self, request: &str) -> Value {
        serde_json::from_str(self.ask(request, "", b"").1.split_once("\r\n\r\n").unwrap().1)
            .unwrap()
    }

    /// Returns the lot's path.
    pub fn open(&self) -> String {
        self.json(&format!("POST /lots?{TERMS}"))["go"].as_str().unwrap().replace("/scan", "")
    }

    /// With the turn that a page would have.
    fn action(&self, lot: &str, action: &str) -> String {
        format!(
            "POST {lot}/{action}&turn={}",
            self.json(&format!("GET {lot}/live"))["turn"].as_str().unwrap()
        )
    }

    pub fn scan(&self, lot: &str, serial: &str) -> Value {
        self.json(&self.action(lot, &format!("scan?serial={serial}")))["refused"].take()
    }

    pub fn shows(&self, lot: &str, words: &str) {
        let mut version = Value::Null;
        wait_until(|| {
            let mut live = self.json(&format!("GET {lot}/live?version={version}"));
            version = live["version"].take();
            live["html"].as_str().unwrap().contains(words)
        });
    }
}

impl Drop for Station {
    fn drop(&mut self) {
        self.server.kill().and_then(|()| self.server.wait()).ok();
    }
}

#[test]
fn another_site_s_page_can_do_nothing() {
    let sandbox = Sandbox::new();
    let station = Station::start(&sandbox, QUICK);
    let (address, open) = (&station.address, format!("POST /lots?{TERMS}"));
    for foreign in [
        "Host: shop.example\r\n",
        "Host: localhost.shop.example\r\n",
        "Host: 192.0.2.1\r\n",
        "Host: shop.example\r\nOrigin: http://shop.example\r\n",
        "Origin: http://shop.example\r\n",
        "Origin: null\r\n",
        "Origin: http://127.0.0.1:1\r\n",
        &format!("Origin: http://{address}.shop.example\r\n"),
        "Sec-Fetch-Site: cross-site\r\n",
    ] {
        for request in [open.as_str(), "GET /lots"] {
            assert_eq!(station.ask(request, foreign, b"").0, 403, "{foreign}");
        }
    }
    station.ask(&open.replace("POST", "GET"), "", b"");
    assert!(sandbox.lcdrig("report").list("lots").is_empty());
    assert_eq!(station.ask(&open, &format!("Origin: http://{address}\r\n"), b"").0, 200);
    assert!(
        station.ask("GET /", "Host: localhost:80\r\n", b"").1.contains("frame-ancestors 'self'")
    );
    assert_eq!(station.ask("GET /../lcdrig.db", "", b"").0, 404);
}

#[test]
fn any_address_but_loopback_needs_a_token() {
    let sandbox = Sandbox::new();
    // Refused before anything is bound.
    for options in ["--listen 192.0.2.1:6963", "--host bench", "--token short"] {
        sandbox.lcdrig(&format!("station {options}")).exits(2).says("LCDRIG_TOKEN");
    }
    let station = Station::start(&sandbox, &format!("{QUICK} --token {TOKEN} --host bench"));
    for (request, headers, status) in [
        ("GET /lots", "", 401),
        ("GET /station.js", "", 401),
        (&format!("POST /lots?{TERMS}"), "", 401),
        ("GET /?token=0123456789abcdeF", "", 401),
        ("GET /lots", "Cookie: lcdrig-token=\r\n", 401),
        ("GET /lots", &format!("Host: bench:6963\r\nCookie: a=b; lcdrig-token={TOKEN}\r\n"), 200),
        ("GET /lots", &format!("Authorization: Bearer {TOKEN}\r\n"), 200),
    ] {
        assert_eq!(station.ask(request, headers, b"").0, status, "{request} {headers}");
    }
    let (status, response) = station.ask(&format!("GET /?token={TOKEN}"), "", b"");
    assert!(status == 303 && response.contains(&format!("lcdrig-token={TOKEN}; Path=/")));
}

#[test]
fn an_upload_must_be_a_picture_within_the_limit() {
    let sandbox = Sandbox::new();
    let station = Station::start(&sandbox, QUICK);
    let (lot, png) = (station.open(), std::fs::read(checkout().join("docs/report.png")).unwrap());
    let upload =
        |headers, body| station.ask(&station.action(&lot, "cosmetic?defect=spot"), headers, body).0;
    assert_eq!(upload("Content-Length: 21000000\r\n", b""), 413);
    assert_eq!(upload("Content-Type: image/png\r\n", b"<svg onload='alert(1)'/>"), 422);
    assert_eq!(upload("", &png[..png.len() / 2]), 422);
    let with_a_script = [&png[..], b"<script>"].concat();
    assert_eq!(upload("", &with_a_script), 200);
    station.scan(&lot, "SN1");
    station.shows(&lot, "data-word=\"fail\"");
    let defects = &sandbox.lcdrig("report --lot L").json["attempts"][0]["defects"];
    let (status, kept) =
        station.ask(&format!("GET /pictures/{}", defects[0]["photo"].as_str().unwrap()), "", b"");
    assert!(status == 200 && !kept.contains("<script>") && defects.as_array().unwrap().len() == 1);
}

#[test]
fn a_lot_goes_on_in_the_terminal_and_back_and_no_request_counts_twice() {
    let sandbox = Sandbox::new();
    sandbox.typed(crate::inspection::SMALL_LOT, "SN1\n").exits(4);
    let station = Station::start(&sandbox, QUICK);
    let lot = station.open();
    let scan = station.action(&lot, "scan?serial=SN2&staged=bad-seat");
    assert!(station.json(&scan)["refused"].is_null());
    // A scanner's second read would count as the reseat.
    assert_eq!(station.scan(&lot, "sn2"), "double");
    station.shows(&lot, "data-word=\"reseat\"");
    assert_eq!(station.json(&scan.replace("SN2", "SN3"))["refused"], "stale");
    assert_eq!(station.scan(&lot, "broken+corner"), "doubt");
    let sign = format!("POST {lot}/sign?by=QA&ruling=as-inspected&evidence=earlier");
    let done = sandbox.typed("inspect --lot L --without-glass", "SN2\nSN3\n").exits(0);
    assert_eq!(
        crate::inspection::roles(&done),
        "SN1 sample, SN2 not-counted, SN2 sample, SN3 sample"
    );
    assert_eq!(station.json(&sign)["refused"], "stale");
    assert_eq!(station.scan(&lot, "SN4"), "decided");
    assert!(station.ask("GET /lots", "", b"").1.contains("Accepted"));
}

#[test]
fn changed_limits_wait_for_a_reason() {
    let sandbox = Sandbox::new();
    sandbox.typed(crate::inspection::SMALL_LOT, "SN1\n").exits(4);
    sandbox.fixture("dongfu-12864", &[("typical: 5.8mA", "typical: 9mA")]);
    let station = Station::start(&sandbox, "--module module.yaml --without-glass");
    let lot = station.open();
    station.scan(&lot, "SN2");
    station.shows(&lot, "from 5.8mA to 9mA");
    wait_until(|| station.json(&format!("POST {lot}/limits?reason=agreed"))["refused"].is_null());
    station.scan(&lot, "SN3");
    station.shows(&lot, "data-word=\"pass\"");
    assert_eq!(
        sandbox.lcdrig("report --lot L").says("1 change of the limits").each("attempts", "serial"),
        ["SN1", "SN3"]
    );
}

#[test]
fn a_closed_browser_or_a_signal_leaves_the_module_off() {
    let rig = PtyRig::new("ht1621-32x4", "", "");
    let mut station = Station::start(&rig.sandbox, "--rig rig.yaml");
    let (lot, has_power) = (station.open(), || rig.sandbox.path("power").exists());
    for serial in ["SN1", "SN2"] {
        wait_until(|| station.scan(&lot, serial).is_null());
        station.shows(&lot, "id=\"question\"");
        assert!(has_power());
        if serial == "SN1" {
            wait_until(|| !has_power());
        }
    }
    rig.sandbox.shell(&format!("kill {}", station.server.id())).status().unwrap();
    assert!(station.server.wait().unwrap().success());
    assert_eq!(rig.sandbox.lcdrig("report --lot L").each("attempts", "role"), ["not-counted"; 2]);
    rig.assert_left_safe();
}

#[test]
fn the_cover_can_be_written_in_chinese() {
    let sandbox = Sandbox::new();
    sandbox
        .typed(&format!("{} --fault data-short:DB2+DB3", crate::inspection::SMALL_LOT), "SN1\n")
        .exits(1);
    sandbox.lcdrig("report --lot L --cover cover.html --language zh").exits(0);
    assert!(
        ["拒收", "连接断路或短路", "lang=\"zh-CN\""]
            .iter()
            .all(|words| sandbox.read("cover.html").contains(words))
    );
}
