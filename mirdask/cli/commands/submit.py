"""mirdask submit"""

from typing import Annotated

from mirdask.cli import flag_groups, flags
from mirdask.cli.console import say, show, suggest_command
from mirdask.messages import plural
from mirdask.text import printable, redact


def command(
    job: Annotated[str, flags.argument("JOB", "A TOML job file with a [cluster] table.")],
    source: flags.Source,
    out: flags.Out,
    dry_run: Annotated[
        bool, flags.flag("dry-run", "Print the scripts, and submit nothing.")
    ] = False,
    clips: flags.Clips = False,
    *,
    finding: flag_groups.SourceFlags,
    describing: flag_groups.LabelFlags,
    resuming: flag_groups.ResumeFlags,
    limits: flag_groups.LimitFlags,
) -> None:
    """Queue a run on a batch system, and return."""
    from mirdask.api.submit import submit
    from mirdask.job.file import load_job

    options = {**finding.keywords(), **describing.keywords(), **resuming.keywords()}
    chosen = load_job(job).limited(**limits.keywords())
    done = submit(chosen, source, out, dry_run=dry_run, notify=say, clips=clips, **options)
    if done.job_id is None:
        scripts = f"# The driver\n{done.driver_script}\n# Each worker\n{done.worker_script}"
        show(map(printable, redact(scripts).splitlines()))
        return
    show([done.job_id])
    say(f"Queued job {done.job_id} for {plural(done.tracks, 'track')}. Logs: {done.logs}")
    suggest_command("To follow it", "status", out, "--watch")
