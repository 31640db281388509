//! `slurm`: a job array, the merge that follows it, and a script that submits both.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use ble_report::quoted;
use ble_study::StudyError;

use crate::args::Slurm;
use crate::console;
use crate::ending::{Ending, Failure};
use crate::folder::{Folder, RESOLVED};

pub fn write(args: &Slurm) -> Result<Ending, Failure> {
    let scenario = args.input.read(args.runs.runs)?;
    let folder = Folder::prepare(&args.out, &args.input.file)?;
    if folder.is_input(RESOLVED)
        && std::fs::read_to_string(&args.input.file).is_ok_and(|text| text != scenario.resolved)
    {
        return Err(Failure::Usage(format!(
            "the jobs' copy of the scenario would replace {}: choose another --out",
            args.input.file.display()
        )));
    }
    let place = args.out.canonicalize().map_err(StudyError::reading(&args.out))?;
    let program =
        std::env::current_exe().map_err(StudyError::reading(Path::new("the path of ble-des")))?;
    // Slurm reads its directives unquoted, so they hold no text of the user's.
    let mut hasher = DefaultHasher::new();
    place.hash(&mut hasher);
    let (name, shards) = (format!("ble-des-{:08x}", hasher.finish() as u32), args.shards);
    let enter = format!("set -eu\ncd {}\n", word(&place)?);
    let start = format!("{enter}program={}\nexec \"${{BLE_DES:-$program}}\"", word(&program)?);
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
        "#!/bin/sh
# Submits the array, and the merge that depends on it. Any arguments go to sbatch.
{enter}array=$(sbatch --parsable \"$@\" array.sbatch)
array=${{array%%;*}}
merge=$(sbatch --parsable --dependency=\"afterok:$array\" --kill-on-invalid-dep=yes \"$@\" merge.sbatch)
echo \"Submitted array $array and merge ${{merge%%;*}}.\"
"
    );
    folder.write_resolved(&scenario.resolved)?;
    for (file, script) in [("array.sbatch", array), ("merge.sbatch", merge), ("submit.sh", submit)]
    {
        folder.write(file, &script)?;
        make_executable(&args.out.join(file))?;
    }
    console::warn(&scenario.warnings);
    let submit = quoted(&args.out.join("submit.sh").to_string_lossy());
    console::print(&format!(
        "Wrote an array of {shards} tasks and its merge. Submit both with:\n  sh {submit}\n"
    ))?;
    Ok(Ending::Done)
}

/// A path as one word of a shell script, byte for byte.
fn word(path: &Path) -> Result<String, Failure> {
    let text = path.to_str().ok_or_else(|| {
        Failure::Usage(format!("{} is not UTF-8, so a script cannot name it", path.display()))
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
