"""`mirdask submit`: queue a whole run on a batch system."""

from typing import Annotated

from mirdask.cli import flag_groups, flags
from mirdask.cli.console import print_message, print_result, suggest_command
from mirdask.messages import plural
from mirdask.text import printable, redact

EXAMPLES = """
# Queue a run, and follow it.
mirdask submit job.toml /data/music out
mirdask status out --watch
"""


def command(
    job: Annotated[
        str,
        flags.argument(
            "JOB",
            "The TOML file with the run's settings. Its [cluster] table says which batch system to "
            "use, and which resources to ask for.",
        ),
    ],
    source: flags.Source,
    out: flags.NewOut,
    dry_run: Annotated[
        bool,
        flags.switch("--dry-run", "Print the scripts of the batch jobs, and submit nothing."),
    ] = False,
    clips: flags.Clips = False,
    *,
    source_flags: flag_groups.SourceFlags,
    label_flags: flag_groups.LabelFlags,
    resume_flags: flag_groups.ResumeFlags,
    limit_flags: flag_groups.LimitFlags,
) -> None:
    """Queue a run on a batch system such as Slurm.

    This checks the job, SOURCE and OUT, queues a batch job, and prints that job's id. You can then
    log out. The run extracts the features, and trains a model if the tracks have at least two
    labels. The cluster's nodes must be able to reach SOURCE and OUT.
    """
    from mirdask.api.submit import submit
    from mirdask.job.file import load_job

    submission = submit(
        load_job(job).with_limits(**limit_flags.keywords()),
        source,
        out,
        dry_run=dry_run,
        notify=print_message,
        clips=clips,
        **source_flags.keywords(),
        **label_flags.keywords(),
        **resume_flags.keywords(),
    )
    if submission.job_id is None:
        scripts = (
            f"# The driver\n{submission.driver_script}\n# Each worker\n{submission.worker_script}"
        )
        print_result(printable(line) for line in redact(scripts).splitlines())
        return
    print_result([submission.job_id])
    tracks = plural(submission.tracks, "track")
    print_message(f"Queued job {submission.job_id} for {tracks}. Logs: {submission.logs}")
    suggest_command("To follow it", "status", out, "--watch")
