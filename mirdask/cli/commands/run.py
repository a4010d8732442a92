"""`mirdask run`: extract and then train, as a job describes."""

from typing import Annotated

from mirdask.cli import flag_groups, flags
from mirdask.cli.commands.extract import extract_and_report
from mirdask.cli.commands.train import train_and_report
from mirdask.cli.console import print_message

EXAMPLES = """
# Train a genre classifier on a folder with one subfolder for each genre.
mirdask run genre music out

# Use the same features, but compare two other models on three folds.
mirdask run genre music out --model svm,logistic --folds 3
"""


def command(
    job: Annotated[
        str,
        flags.argument(
            "JOB",
            "The settings for both steps. Give a TOML file, or a job that comes with mirdask: "
            "genre, genre-neural, lee2007, nagathil2010, raposo2015 or raposo2015-grid.",
        ),
    ],
    source: flags.Source,
    out: flags.NewOut,
    features: Annotated[
        list[str] | None,
        flags.option(
            "--features",
            "A,B",
            "Extract and learn from these feature families instead of the job's. Repeat the flag "
            "to compare several sets. `mirdask extract --help` lists the families.",
        ),
    ] = None,
    segments: Annotated[
        list[str] | None,
        flags.option(
            "--segments",
            "A,B",
            "Extract and compare these stretches of each track instead of the job's segments. "
            "`mirdask extract --help` lists the choices.",
        ),
    ] = None,
    as_json: flags.ScoresAsJson = False,
    frames: flags.Frames = None,
    clips: flags.Clips = False,
    strict: Annotated[
        bool,
        flags.switch(
            "--strict",
            "Exit with status 1 before training if any track failed. By default the model is "
            "trained on the other tracks.",
        ),
    ] = False,
    *,
    target_flags: flag_groups.TargetFlags,
    scoring_flags: flag_groups.ScoringFlags,
    source_flags: flag_groups.SourceFlags,
    label_flags: flag_groups.LabelFlags,
    resume_flags: flag_groups.ResumeFlags,
    dask_flags: flag_groups.DaskFlags,
    limit_flags: flag_groups.LimitFlags,
) -> None:
    """Extract features and then train a model, as a job describes.

    This is `mirdask extract` followed by `mirdask train`. A flag overrides the job's setting. The
    defaults below apply where the job sets nothing.
    """
    from mirdask.job.file import load_job
    from mirdask.store.backend.folder import open_folder
    from mirdask.store.format.train_outputs import refuse_user_train_outputs

    # The training flags go into the job first, so that a mistake in them is found now and not
    # after hours of extraction.
    segment_names = flags.comma_joined(segments)
    scoring_keywords = scoring_flags.keywords()
    scoring_keywords["models"] = scoring_keywords.pop("model")  # This is its key in `[train]`.
    full_job = load_job(job).with_limits(**limit_flags.keywords())
    full_job = full_job.with_extraction(
        flags.comma_joined(features), segment_names, flags.comma_joined(frames)
    )
    full_job = full_job.with_training(
        feature_sets=features or None,
        segments=segment_names,
        **target_flags.keywords(),
        **scoring_keywords,
    )
    full_job.check_comparisons()
    refuse_user_train_outputs(open_folder(out))

    extract_and_report(
        source,
        out,
        is_last_step=False,
        job=full_job,
        clips=clips,
        strict=strict,
        **source_flags.keywords(),
        **label_flags.keywords(),
        **resume_flags.keywords(),
        **dask_flags.keywords(),
    )
    print_message("")
    train_and_report(out, as_json=as_json, job=full_job, **dask_flags.keywords())
