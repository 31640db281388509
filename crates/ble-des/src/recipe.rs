//! What another process needs to make a study's runs again.

use ble_des_core::Duration;
use ble_sim::{Simulated, Stop};
use ble_study::results::{Extent, Shard, Study};
use ble_study::{Plan, StudyError};

use crate::{Options, Point, Results, Runner, Scenario};

/// Which runs some results hold, as plain data.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Recipe {
    /// The scenario's text, with its defaults and overrides filled in.
    pub resolved: String,
    /// The index and the count of their shard, if they are of one.
    pub shard: Option<(u32, u32)>,
}

impl Results {
    /// Which runs these are, unless they cannot be made again.
    #[doc(hidden)]
    pub fn recipe(&self) -> Result<Recipe, StudyError> {
        // A replay of no point finds any obstacle. Whoever follows the recipe brings the code.
        let study = Study { lacks_code: false, ..self.0.clone() };
        let stop = Stop::default();
        let plan = Plan { threads: Some(std::num::NonZeroUsize::MIN), ..Plan::new(&stop) };
        ble_study::replay(&study, &[], &plan, |_, _, _| Ok(()))?;
        let shard = match self.0.extent {
            Extent::Shard(Shard { index, count }) => Some((index, count)),
            _ => None,
        };
        Ok(Recipe { resolved: self.0.resolved.clone(), shard })
    }
}

impl Runner<'_> {
    /// Does what [`Self::replay`] does for so many `runs` of the point at `place`, given the
    /// scenario and the shard of a [`Recipe`].
    #[doc(hidden)]
    pub fn replay_recipe(
        &self,
        scenario: &Scenario,
        shard: Option<(u32, u32)>,
        place: usize,
        runs: u64,
        take: impl FnMut(&[Option<Duration>]),
    ) -> Result<(), StudyError> {
        let shard = shard.map(|(index, count)| Shard { index, count });
        let point = scenario.0.points.get(place).filter(|_| shard.is_none_or(Shard::is_possible));
        let point = point.ok_or_else(|| {
            StudyError::Request("the scenario has no such point or shard".to_owned())
        })?;
        let alone = ble_scenario::Scenario { points: vec![point.clone()], ..scenario.0.clone() };
        let unpredicted = self.clone().options(Options::default().without_prediction());
        let mut study = unpredicted.predict(&Scenario(alone))?.0;
        study.extent = shard.map_or(study.extent, Extent::Shard);
        let mut simulated = Simulated::default();
        simulated.runs = runs;
        study.points[0].simulated = Some(simulated);
        self.replay(Point { study: &study, result: &study.points[0] }, take)
    }
}
