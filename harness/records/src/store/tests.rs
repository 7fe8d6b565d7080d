//! However a lot's attempts are spread over stations and merged, a rejection holds.

use fastrand::Rng;
use lcdrig_base::verdict::Class;
use lcdrig_module::fixture::Level;
use serde_json::json;

use super::{Location, Store};
use crate::record::lot::{Lot, Sampling, Terms};
use crate::record::standing::{Disposition, Standing};
use crate::record::{Attempt, Pictures};
use crate::sampling::SamplingPlan;

fn lot(name: &str, terms: &Terms) -> Lot {
    let lot = json!({
        "id": Lot::id_for("S", "m", name), "name": name, "supplier": "S", "module": "m", "simulated": true,
        "opened": "2026-01-01T00:00:00Z", "any_spelling": true, "terms": terms,
    });
    serde_json::from_value(lot).unwrap()
}

fn attempt(number: i64, random: &mut Rng) -> Attempt {
    let class = [Class::Major, Class::Minor, Class::Minor].get(random.usize(..14));
    let defects =
        Vec::from_iter(class.map(
            |class| json!({ "kind": "spot", "class": class, "message": "", "cosmetic": true }),
        ));
    let attempt = json!({
        "id": number.to_string(), "purpose": "inspection", "batch": "", "module": "m", "rig": "r", "simulated": true,
        "serial": random.u8(..14).to_string(), "started": jiff::Timestamp::from_second(number).unwrap(),
        "finished": true, "verdict": "pass", "conclusive": random.u8(..8) > 0, "glass_seen": true,
        "defects": defects, "values": {}, "measures": [], "cases": [],
        "provenance": { "tool": "", "fixture_sha256": "", "goldens_sha256": "", "injected": [] },
    });
    serde_json::from_value(attempt).unwrap()
}

fn disposition(store: &Store) -> Disposition {
    let [lot] = &store.lots().unwrap()[..] else { panic!("the spellings make several lots") };
    store.standing(lot).unwrap().disposition
}

#[test]
fn no_split_and_no_order_of_merges_turns_a_rejected_lot_into_an_accepted_one() {
    let (mut rejected, mut accepted, mut first_units_would_accept) = (0, 0, 0);
    for seed in 0..300 {
        let (mut random, folder) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let [major, minor] =
            [(); 2].map(|()| SamplingPlan::by_hand(random.u32(2..6), random.u32(..2)));
        let sampling = Some(Sampling { level: Level::Ii, major, minor, critical: None });
        let terms = Terms { size: 20, sampling, resubmitted: false };
        let attempts: Vec<_> =
            (0..random.i64(4..14)).map(|number| attempt(number, &mut random)).collect();
        let by_one_station =
            |attempts: Vec<_>| Standing::new(lot("L", &terms), attempts, Vec::new()).disposition;
        let whole =
            by_one_station(attempts.iter().map(|attempt| attempt.summary.clone()).collect());

        // Each station has its own spelling, and its own clock.
        let mut stations: Vec<_> = (0..random.usize(2..5))
            .map(|number| {
                let store =
                    Store::create(&Location::File(folder.path().join(number.to_string()))).unwrap();
                store.read(|file| file.run("PRAGMA synchronous = OFF", &[])).unwrap();
                let lot = lot(["Lot", "LOT"][random.usize(..2)], &terms);
                store.add_lot(&lot).unwrap();
                (store, lot, jiff::SignedDuration::from_secs(random.i64(0..2) * random.i64(0..30)))
            })
            .collect();
        for mut attempt in attempts {
            let (store, lot, skew) = &stations[random.usize(..stations.len())];
            attempt.summary.batch.clone_from(&lot.id);
            attempt.summary.started += *skew;
            store.save(&attempt, &Pictures::new()).unwrap();
        }

        let mut was_rejected = whole == Disposition::Rejected;
        let mut merge = |into: &Store, other: &Store| {
            let is_rejected =
                [into, other].iter().any(|part| disposition(part) == Disposition::Rejected);
            assert!(into.merge(other).unwrap().left_out.is_empty());
            assert!(!is_rejected || disposition(into) != Disposition::Accepted, "seed {seed}");
            was_rejected |= is_rejected;
        };
        while stations.len() > 1 {
            random.shuffle(&mut stations);
            merge(&stations[0].0, &stations[stations.len() - 1].0);
            // Else it is merged again later, in either direction.
            random.bool().then(|| stations.pop());
        }
        let (store, merged) = (&stations[0].0, disposition(&stations[0].0));
        assert!(!was_rejected || merged != Disposition::Accepted, "seed {seed}");
        let in_clock_order =
            by_one_station(store.standing(&store.lots().unwrap()[0]).unwrap().attempts);
        rejected += usize::from(was_rejected);
        accepted += usize::from(merged == Disposition::Accepted);
        first_units_would_accept +=
            usize::from(was_rejected && in_clock_order == Disposition::Accepted);
    }
    assert!(
        rejected > 50 && accepted > 50 && first_units_would_accept > 10,
        "{rejected} {accepted} {first_units_would_accept}"
    );
}
