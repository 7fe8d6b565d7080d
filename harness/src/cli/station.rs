//! `lcdrig station`

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};

use lcdrig_base::error::Error;
use lcdrig_base::units::Percent;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_jobs::inspection;
use lcdrig_station::{Access, Settings};
use lcdrig_suite::bench::RigSource;
use serde_json::json;

use super::inspect::BenchArgs;
use super::options;
use super::output::{Output, warn};

#[derive(clap::Args)]
pub struct Args {
    /// An address and a port, or only a port. Any address but loopback needs --token [default: 127.0.0.1:6963]
    #[arg(long, value_name = "ADDR", env = "LCDRIG_LISTEN", value_parser = address)]
    listen: Option<SocketAddr>,
    /// What a browser must give to get in: 16 characters or more
    #[arg(long, env = "LCDRIG_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// A name that browsers reach the station by, besides its address; may be repeated
    #[arg(long = "host", value_name = "NAME")]
    hosts: Vec<String>,
    #[command(flatten)]
    bench: BenchArgs,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let only_port =
        text.trim_start_matches(':').parse().map(|port| (Ipv4Addr::LOCALHOST, port).into());
    let resolved = || text.to_socket_addrs().ok()?.min_by_key(SocketAddr::is_ipv6);
    only_port.ok().or_else(resolved).ok_or("give such as 127.0.0.1:6963")
}

pub fn run(args: Args, output: Output) -> Result<Verdict, Error> {
    let (built_in, target) = (controllers::built_in()?, &args.bench.target);
    let modules = match target.rig.setup()? {
        rig if rig.is_simulated() && target.module.is_none() => {
            let fitting = built_in.iter().filter(|fixture| rig.check_fit(&[fixture]).is_ok());
            Some(Vec::from_iter(fitting.cloned())).filter(|modules| !modules.is_empty())
        }
        _ => None,
    };
    let first = modules.as_ref().map(|modules| modules[0].id.as_str());
    let (rig, fixture) = target.rig.setup_for_any(first.or(target.module.as_deref()))?;
    let (modules, banner) =
        (modules.unwrap_or_else(|| vec![fixture.clone()]), options::banner(&rig));
    // Simulated units differ from each other, as real ones do.
    let spread = rig.is_simulated().then_some(Percent(0.0));
    let request = args.bench.request(rig, fixture)?;
    let inspection = inspection::Request { demo: request.demo.or(spread), ..request };
    inspection.validate()?;

    let access = Access { listen: args.listen, token: args.token, hosts: args.hosts };
    let simulated = spread.is_some();
    lcdrig_station::serve(Settings { inspection, modules, built_in }, access, |mut address| {
        address.ip().is_unspecified().then(|| address.set_ip(Ipv4Addr::LOCALHOST.into()));
        let url = format!("http://{address}/");
        output.say(&url);
        output.object_on_one_line(json!({ "url": url, "simulated": simulated }));
        warn(format_args!("{banner}\nOpen that address in a browser. Ctrl-C stops the station."));
    })?;
    Ok(Verdict::Pass)
}
