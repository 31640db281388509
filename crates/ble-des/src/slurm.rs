//! A job array, the merge that follows it, and a script that submits both.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use ble_scenario::limits;
use ble_study::{RESOLVED, StudyError};

use crate::{Folder, Scenario};

const SUBMIT: &str = "submit.sh";

impl Folder {
    /// Writes a Slurm array of `shards` tasks that run the command at `program`, and their merge.
    /// It gives the path of the script that submits both.
    pub fn write_slurm(
        &self,
        scenario: &Scenario,
        shards: u32,
        program: &Path,
    ) -> Result<PathBuf, StudyError> {
        let (resolved, input) = (scenario.resolved(), scenario.0.file.as_deref());
        if !(1..=limits::SHARDS).contains(&shards) {
            return Err(StudyError::Request(format!(
                "shards are counted from 1, up to the limit of {}",
                limits::SHARDS
            )));
        }
        if let Some(input) = input.filter(|_| self.is_resolved(input))
            && std::fs::read_to_string(input).is_ok_and(|text| text != resolved)
        {
            return Err(StudyError::Request(format!(
                "the jobs' copy of the scenario would replace {}: choose another --out",
                input.display()
            )));
        }
        let place = self.path().canonicalize().map_err(StudyError::reading(self.path()))?;
        let scripts = scripts(&place, shards, program)?;
        self.write_resolved(resolved, input)?;
        for (file, script) in scripts {
            self.write(file, &script)?;
            make_executable(&place.join(file))?;
        }
        Ok(self.path().join(SUBMIT))
    }
}

fn scripts(
    place: &Path,
    shards: u32,
    program: &Path,
) -> Result<[(&'static str, String); 3], StudyError> {
    // Slurm reads its directives unquoted, so they hold no text of the user's.
    let mut hasher = DefaultHasher::new();
    place.hash(&mut hasher);
    let name = format!("ble-des-{:08x}", hasher.finish() as u32);
    let enter = format!("set -eu\ncd {}\n", word(place)?);
    let start = format!("{enter}program={}\nexec \"${{BLE_DES:-$program}}\"", word(program)?);
    let threads = "--threads \"${SLURM_CPUS_PER_TASK:-1}\"";

    let array = format!(
        "#!/bin/sh
#SBATCH --job-name={name}
#SBATCH --array=1-{shards}
#SBATCH --requeue
#SBATCH --output=task-%a.log
# A task that is run again goes on from what it had saved.
{start} run {RESOLVED} --shard \"$SLURM_ARRAY_TASK_ID/{shards}\" --out . {threads}
"
    );
    let merge = format!(
        "#!/bin/sh
#SBATCH --job-name={name}
#SBATCH --dependency=singleton
#SBATCH --output=merge.log
# It shares the array's name, so it waits for the array even if it is submitted by hand.
{start} merge . --out . {threads}
"
    );
    let submit = format!(
        "#!/bin/sh\n# Submits the array, and the merge that depends on it.\n{enter}{}",
        include_str!("submit.sh")
    );
    Ok([("array.sbatch", array), ("merge.sbatch", merge), (SUBMIT, submit)])
}

/// A path as one word of a shell script, byte for byte.
fn word(path: &Path) -> Result<String, StudyError> {
    let text = path.to_str().ok_or_else(|| {
        StudyError::Request(format!("{} is not UTF-8, so a script cannot name it", path.display()))
    })?;
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
}

#[cfg(unix)]
fn make_executable(path: &Path) -> Result<(), StudyError> {
    use std::os::unix::fs::PermissionsExt;
    let readable = path.metadata().map_err(StudyError::reading(path))?.permissions().mode();
    let mode = readable | (readable & 0o444) >> 2;
    std::fs::set_permissions(path, PermissionsExt::from_mode(mode))
        .map_err(StudyError::writing(path))
}

#[cfg(not(unix))]
fn make_executable(_: &Path) -> Result<(), StudyError> {
    Ok(())
}
