//! `lcdrig pool`

use lcdrig_base::error::{Error, InputError, suggest};
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::pool::spelt;
use lcdrig_rig::pool::{Labgrid, Place, is_dead_job};
use serde_json::json;

use super::output::Output;

#[derive(clap::Args)]
pub struct Args {
    /// Free this place from the job that holds it [default: every place whose job has died on this machine]
    #[arg(long, value_name = "PLACE", num_args = 0..=1, default_missing_value = "")]
    free: Option<String>,
}

fn is_left(place: &Place) -> bool {
    place.holder.as_deref().is_some_and(is_dead_job)
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let labgrid = Labgrid::default();
    let (mut places, mut freed) = (labgrid.places()?, Vec::new());
    if let Some(name) = &args.free {
        if !name.is_empty() && places.iter().all(|place| place.name != *name) {
            let hint = suggest(name, places.iter().map(|place| &place.name));
            return Err(InputError(format!("there is no place `{name}`; {hint}")).into());
        }
        let is_meant = |place: &&Place| {
            if name.is_empty() {
                is_left(place)
            } else {
                place.name == *name && place.holder.is_some()
            }
        };
        for place in places.iter().filter(is_meant) {
            labgrid.free(place)?;
            output.say(format_args!("freed {}", place.name));
            freed.push(place.name.clone());
        }
        places = labgrid.places()?;
    }
    let row = |place: &Place| {
        let state = match &place.holder {
            None => "free".to_owned(),
            Some(holder) if is_left(place) => {
                format!("left by the killed job {holder}; --free frees it")
            }
            Some(holder) => format!("held by {holder}"),
        };
        vec![place.name.clone(), spelt(&place.tags), state]
    };
    output.table("", &Vec::from_iter(places.iter().map(row)));
    let listed = places.iter().map(|place| json!({ "name": place.name, "tags": place.tags, "holder": place.holder, "left": is_left(place) }));
    output.object(json!({ "places": Vec::from_iter(listed), "freed": freed }));
    Ok(Verdict::Pass)
}
