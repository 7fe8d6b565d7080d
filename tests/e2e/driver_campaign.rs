//! `lcdrig check` on a seeded campaign of drivers, healthy and with one fault each.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::drivers::{Chip, Damage, Polling, Style, Wires};
use crate::support::Sandbox;

const DATA: [&str; 8] = ["DB0", "DB1", "DB2", "DB3", "DB4", "DB5", "DB6", "DB7"];

#[test]
fn none_of_a_thousand_healthy_drivers_gets_a_diagnosis() {
    let (mut random, sandbox, mut wrong) = (Rng::with_seed(1), Sandbox::new(), Vec::new());
    for chip in Chip::ALL.into_iter().cycle().take(1000) {
        let style = Style::random(&mut random);
        let wires = chip.drive(style, None);
        let (first, last) = (wires.writes[0].0, wires.writes[wires.writes.len() - 1].0);
        let [from, to] =
            [(first..first.midpoint(last), 0), (first.midpoint(last)..last, wires.now)].map(
                |(within, whole)| {
                    if random.u8(..4) == 0 { random.u64(within) / 5 * 5 } else { whole }
                },
            );
        // One that is cut off before it switches on looks just like one that never does.
        let to = if style.switches_on_last { wires.now } else { to };
        let ran = wires.between(from, to).check_in(&sandbox, "");
        let is_empty = ran.json["transfers"] == 0;
        if !ran.list("diagnosis").is_empty() || ran.code != 0 && !is_empty {
            wrong.push(format!(
                "{chip:?} {from}..{to} {style:?}: {} {}",
                ran.code, ran.json["diagnosis"][0]
            ));
        }
    }
    assert!(wrong.is_empty(), "{} of them:\n{}", wrong.len(), wrong.join("\n"));
}

/// `None` where it would leave healthy traffic, such as a line that is tied.
fn damage(
    kind: &str,
    chip: Chip,
    style: &Style,
    wires: &Wires,
    random: &mut Rng,
) -> Option<Damage> {
    let lines: Vec<_> =
        wires.names.iter().copied().filter(|&name| name != "FS" && wires.moves(name)).collect();
    let (line, level) = (lines[random.usize(..lines.len())], random.bool());
    let pair = random.choose_multiple(DATA, 2);
    let (strobe, is_parallel) =
        (if chip == Chip::Ks0108 { "E" } else { "WR" }, chip != Chip::Ht1621);
    let is_tied = match (line, level) {
        ("RST" | "RD", true) | ("CE", false) => true,
        ("WR", false) => is_parallel && style.polling == Polling::Never && !style.ties_select,
        ("CS1", true) => style.ties_select,
        _ => false,
    };
    let (within, after) = wires.writes[random.usize(4..wires.writes.len())];
    let width = [10, 15, 20, 30][random.usize(..4)];
    match kind {
        "line-idle" => (!is_tied).then_some(Damage::Stuck(line, level)),
        "line-inverted" => Some(Damage::Inverted(line)),
        "data-short" => is_parallel.then_some(Damage::Shorted(pair[0], pair[1], level)),
        "data-swap" => is_parallel.then_some(Damage::Swapped(pair[0], pair[1])),
        // With CE high, a spike on WR reaches nothing.
        _ if level || chip == Chip::T6963c && !style.ties_select => {
            Some(Damage::Spike(strobe, within, width))
        }
        _ => Some(Damage::Spike(strobe, after, width)),
    }
}

fn lines_of(damage: Damage) -> Vec<&'static str> {
    match damage {
        Damage::Stuck(line, _) | Damage::Inverted(line) | Damage::Spike(line, ..) => vec![line],
        Damage::Swapped(one, other) | Damage::Shorted(one, other, _) => vec![one, other],
    }
}

#[test]
fn nineteen_in_twenty_faults_are_named_and_none_is_blamed_on_the_module() {
    const ROUNDS: usize = 30;
    const ON_WIRES: [&str; 5] = ["line-idle", "line-inverted", "data-short", "data-swap", "glitch"];
    let (mut random, sandbox) = (Rng::with_seed(2), Sandbox::new());
    let (mut tallies, mut missed) = (BTreeMap::<_, [usize; 3]>::new(), Vec::new());
    let mut blamed = 0;
    let mut judge = |kind: &'static str, lines: &[&str], wires: Wires, about: String| {
        let ran = wires.check_in(&sandbox, "");
        let first = &ran.json["diagnosis"][0];
        let is_named = first["kind"] == kind
            && lines.iter().all(|line| first["message"].as_str().unwrap().contains(line));
        blamed += usize::from(ran.each("diagnosis", "blame").contains(&"module"));
        let tally = tallies.entry(kind).or_default();
        *tally =
            [tally[0] + 1, tally[1] + usize::from(is_named), tally[2] + usize::from(ran.code == 0)];
        missed
            .extend((!is_named).then(|| format!("{about}: {} {}", first["kind"], first["places"])));
    };
    for chip in Chip::ALL.into_iter().cycle().take(3 * ROUNDS) {
        for &slip in chip.slips() {
            let style = Style::random(&mut random);
            judge(
                slip.kind(),
                &[],
                chip.drive(style, Some(slip)),
                format!("{chip:?} {slip:?} {style:?}"),
            );
        }
        for kind in ON_WIRES {
            let drawn = (0..20).find_map(|_| {
                let style = Style::random(&mut random);
                let wires = chip.drive(style, None);
                Some((damage(kind, chip, &style, &wires, &mut random)?, style, wires))
            });
            if let Some((damage, style, wires)) = drawn {
                judge(
                    kind,
                    &lines_of(damage),
                    wires.damaged(damage),
                    format!("{chip:?} {damage:?} {style:?}"),
                );
            }
        }
    }
    let [all, named] =
        [0, 1].map(|column| tallies.values().map(|tally| tally[column]).sum::<usize>());
    println!(
        "{}\ninjected, named, passed: {tallies:?}\n{named} of {all} are named",
        missed.join("\n")
    );
    assert!(named * 100 >= all * 95);
    assert_eq!(blamed, 0);
}
