//! `lcdrig run --pool` and `lcdrig pool`.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use crate::servers::{Pool, wait_until};
use crate::support::{Ran, Sandbox, checkout};

const PROGRAM: &str = env!("CARGO_BIN_EXE_lcdrig");
const SOUND: &str = "module=ht1621-32x4 rig=virtual";

fn pool_of(exporter: &str) -> Pool {
    Pool::start(exporter, &std::env::var("PATH").unwrap())
}

fn start(pool: &Pool, sandbox: &Sandbox, arguments: &str) -> Child {
    let mut command = sandbox.command(&format!("{arguments} --json"));
    pool.reach(&mut command)
        .process_group(0)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn ended(job: Child) -> Ran {
    Ran::from(job.wait_with_output().unwrap())
}

fn places(job: &serde_json::Value) -> Vec<&str> {
    job["attempts"]
        .as_array()
        .unwrap()
        .iter()
        .map(|visit| visit["place"].as_str().unwrap())
        .collect()
}

/// A place with a rig file, whose module has power while `power` exists. Its run stays on in its
/// meter for as long as `hold` does.
fn slow_place(pool: &Pool, number: usize, tags: &str, pi: &Sandbox) -> Child {
    pi.write("hold", "").write(
        "rig.yaml",
        "version: 1\nname: bench\nmodule: ht1621-32x4\nshifter: { delay: 15ns, skew: 5ns }\n\
         power: { on: [touch, power], off: [rm, -f, power], settle: 20ms }\nlink: { port: tty }\n\
         meter:\n  command: [sh, -c, 'if [ -e hold ]; then sleep 0.5; fi; echo 1mA']\n  accuracy: 1%\n  cut_off: 100mA\n  every: 5ms\n",
    );
    let mut dut = pi.command("internal-pty --module ht1621-32x4 --port tty --power-file power");
    let dut = dut.stdin(Stdio::piped()).spawn().unwrap();
    let (tags, locks) = (format!("{tags} rig={}", pi.path("rig.yaml").display()), pi.path(""));
    pool.add_place(
        number,
        &tags,
        &format!("export LCDRIG_LOCK_DIR={}", locks.display()),
        Path::new(PROGRAM),
    );
    dut
}

fn assert_left_safe(pi: &Sandbox, mut dut: Child) {
    wait_until(|| !pi.path("power").exists());
    drop(dut.stdin.take());
    assert!(dut.wait().unwrap().success(), "a signal was driven into a module without power");
}

#[test]
#[ignore = "needs labgrid and sshd: cargo xtask lab"]
fn twenty_jobs_end_rightly_over_four_places_with_one_broken_and_one_job_cancelled() {
    let (pool, runner, pi) = (pool_of(&Pool::exporting(4)), Sandbox::new(), Sandbox::new());
    pool.add_place(1, SOUND, "export LCDRIG_FAULT=link-loss", Path::new(PROGRAM));
    pool.add_place(2, SOUND, "echo a greeting from the shell", Path::new(PROGRAM));
    pool.add_place(3, SOUND, "export LCDRIG_FAULT=addr-stuck:A1=0", Path::new(PROGRAM));
    let dut = slow_place(&pool, 4, "module=ht1621-32x4", &pi);
    let cancelled =
        start(&pool, &runner, "run --pool name=rig-4 --store all.db --serial cancelled");
    wait_until(|| pi.path("power").exists());
    // As Ctrl-C does it: to the whole group.
    Command::new("sh").args(["-c", &format!("kill -INT -{}", cancelled.id())]).status().unwrap();
    let cancelled = ended(cancelled).exits(3).says("interrupted");
    assert!(!pi.path("power").exists() && places(&cancelled.json["jobs"][0]) == ["rig-4"]);
    std::fs::remove_file(pi.path("hold")).unwrap();

    // Three runners, each with several jobs at once.
    let of = |count| {
        format!(
            "run ::address_lines --store all.db --out out{}",
            " --pool module=ht1621-32x4".repeat(count)
        )
    };
    let runs = [7, 6, 6].map(|count| start(&pool, &runner, &of(count))).map(ended);
    let jobs: Vec<_> = runs.iter().flat_map(|run| run.list("jobs")).collect();
    for job in &jobs {
        let right = match places(job)[..] {
            ["rig-3"] | ["rig-1", "rig-3"] => "fail",
            ["rig-2" | "rig-4"] | ["rig-1", "rig-2" | "rig-4"] => "pass",
            _ => "a job that moved wrongly",
        };
        assert_eq!(job["verdict"], right, "{job}");
    }
    for run in &runs {
        assert_eq!(run.code, i32::from(run.each("jobs", "verdict").contains(&"fail")));
    }
    let visits: Vec<_> = jobs.iter().flat_map(|job| places(job)).collect();
    assert!(
        jobs.len() == 19 && (1..=4).all(|number| visits.contains(&&*format!("rig-{number}"))),
        "{visits:?}"
    );
    assert_eq!(runner.lcdrig("report --store all.db").list("runs").len(), visits.len() + 1);
    assert!(
        runner.path("out/pool/rig-3-1/ht1621-32x4/address_lines-1/pins.vcd").exists()
            && runner.path("out/junit.xml").exists()
    );
    assert!(pool.is_idle());
    assert_left_safe(&pi, dut);
}

#[test]
#[ignore = "needs labgrid and sshd: cargo xtask lab"]
fn a_killed_job_s_module_goes_off_and_its_place_is_found_and_freed() {
    let (pool, runner, pi) = (pool_of(&Pool::exporting(1)), Sandbox::new(), Sandbox::new());
    let (dut, lcdrig) =
        (slow_place(&pool, 1, "bay=1", &pi), |arguments| ended(start(&pool, &runner, arguments)));
    let mut job = start(&pool, &runner, "run --pool bay=1");
    wait_until(|| pi.path("power").exists());
    lcdrig("run --pool bay=1 --pool-wait 1s").exits(3).says("came free within");
    assert!(lcdrig("pool --free").exits(0).list("freed").is_empty() && pi.path("power").exists());
    job.kill().and_then(|()| job.wait()).unwrap();
    assert_left_safe(&pi, dut);
    lcdrig("pool").exits(0).says("left by the killed job");
    lcdrig("pool --free").exits(0).says("freed rig-1");
    assert!(pool.is_idle());
    lcdrig("run --pool bay=2").exits(2).says("no place has the tags bay=2");
}

#[test]
#[ignore = "needs labgrid and sshd: cargo xtask lab"]
fn the_example_workflow_runs_on_the_example_exporter_and_own_files_travel() {
    let example = |name| std::fs::read_to_string(checkout().join("examples").join(name)).unwrap();
    let (pool, runner) = (pool_of(&example("labgrid-exporter.yaml")), Sandbox::new());
    for (number, module) in [(1, "dongfu-12864"), (2, "sg19264a-2"), (3, "dongfu-12864")] {
        pool.add_place(number, &format!("module={module} rig=virtual"), "", Path::new(PROGRAM));
    }
    let workflow: serde_yaml::Value = serde_yaml::from_str(&example("ci/github-pool.yml")).unwrap();
    let steps = workflow["jobs"]["night"]["steps"].as_sequence().unwrap();
    // The exporter has no third group, so that place is as one whose Pi is off.
    for script in steps.iter().filter_map(|step| step["run"].as_str()) {
        let mut shell = runner.shell(script);
        let output = pool
            .reach(&mut shell)
            .env("HOME", runner.path(""))
            .env("GITHUB_STEP_SUMMARY", "step.md")
            .output()
            .unwrap();
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    }
    assert!(runner.read("step.md").starts_with("# Run on rig-1, rig-2: pass"));

    runner.fixture("dongfu-12864", &[("typical: 5.8mA", "typical: 5.8mA\n    max: 6mA")]);
    runner.write("my case.yaml", "version: 1\nname: hello\ntext: Hello\n");
    let mut command = runner
        .command("run --json --pool name=rig-1 --module module.yaml --switch current=9mA --cases");
    let ran = Ran::from(
        pool.reach(command.args(["my case.yaml", "--serial", "$(false) 'x"])).output().unwrap(),
    )
    .exits(1);
    assert_eq!(
        (&ran.json["place"], &ran.named("tests", "dongfu-12864::user_hello")["verdict"]),
        (&"rig-1".into(), &"pass".into())
    );
    assert_eq!(ran.each("diagnosis", "kind"), ["over-current"]);

    ended(start(&pool, &runner, "run --pool name=rig-3 --store s.db")).exits(3).says("exporter");
    assert_eq!(runner.lcdrig("report --store s.db").each("runs", "rig"), ["rig-3"]);
    assert!(pool.is_idle());
}
