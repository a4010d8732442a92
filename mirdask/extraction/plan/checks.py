"""The checks that can refuse a run because it does not fit what OUT holds. None changes OUT."""

from collections.abc import Iterator

from mirdask.corpus.listing import Listing
from mirdask.errors import MirdaskError
from mirdask.extraction.plan.options import UpdateOptions
from mirdask.extraction.plan.plan import Plan
from mirdask.job.extraction import ExtractionSettings
from mirdask.messages import Notify, join_first, plural
from mirdask.store.backend.folder import Folder
from mirdask.store.format.run_file import RunFile

_MOST_NAMES_IN_A_FLAG = 12


def refuse_other_settings(folder: Folder, settings: ExtractionSettings, earlier: RunFile) -> None:
    """Raise MirdaskError if OUT was made with other settings. The message says what to do."""
    stored = ExtractionSettings.stored(earlier.settings)
    differences = settings.differences(stored)
    if not differences:
        return
    alterations = ", or ".join(f"`{flags}`" for flags in _alteration_flags(settings, stored))
    if alterations:
        advice = (
            f"To change the table and keep the rest, run `mirdask extract` with {alterations}. "
            "Otherwise repeat"
        )
    else:
        advice = "Repeat"
    raise MirdaskError(
        f"{folder.name} was made with other settings: {join_first(differences, 6)}. "
        f"{advice} its --job, --features and --segments (`mirdask status` shows them), choose "
        "another OUT, or replace it with --overwrite."
    )


def _alteration_flags(settings: ExtractionSettings, stored: ExtractionSettings) -> Iterator[str]:
    """Yield flags such as `--add --features osc` that bring a table closer to `settings`.

    Nothing is yielded if the analysis settings differ, because no alteration can change those.
    """
    if settings.analysis != stored.analysis:
        return
    new, changed, absent = settings.compared_with(stored)
    for action, differing in (("add", new), ("redo", changed), ("drop", absent)):
        # To compute user code, the user must say where it is. To drop it, its name is enough.
        user_code = {} if action == "drop" else settings.user_code()
        for section in ("features", "segments"):
            flag_values = []
            for name_section, name in differing:
                if name_section == section:
                    code = user_code.get(f"{section}.{name}")
                    flag_values.append(name if code is None else code.flag_value)
            if flag_values:
                yield f"--{action} --{section} {','.join(flag_values[:_MOST_NAMES_IN_A_FLAG])}"


def check_earlier_run(
    folder: Folder, earlier: RunFile, listing: Listing, options: UpdateOptions, notify: Notify
) -> None:
    """Refuse an OUT that belongs to another shard, and point out if its source was another."""
    has_run_file = bool(earlier.source)
    if has_run_file and earlier.shard != shard_name(options):
        content = f"shard {earlier.shard}" if earlier.shard else "a whole table"
        raise _other_shard_error(folder, content, options)
    if has_run_file and earlier.source != listing.name:
        notify(
            f"This OUT was last filled from {earlier.source}. "
            "Tracks with the same id are taken to be the same track."
        )


def refuse_tracks_of_other_shards(folder: Folder, plan: Plan, options: UpdateOptions) -> None:
    """Raise MirdaskError if the run does one shard and OUT holds tracks of other shards.

    If run.json is lost, only the tracks show which shard a table belongs to.
    """
    if options.shard and not all(map(options.shard.shard.has, plan.stored_ids())):
        raise _other_shard_error(folder, "tracks of other shards", options)


def shard_name(options: UpdateOptions) -> str | None:
    """Return the run's shard as `I/N`, or None if the run does the whole source."""
    return str(options.shard.shard) if options.shard else None


def _other_shard_error(folder: Folder, content: str, options: UpdateOptions) -> MirdaskError:
    """Return the error that OUT holds `content`, which is not this run's shard."""
    this_run = f"is shard {shard_name(options)}" if options.shard else "has no --shard"
    return MirdaskError(
        f"{folder.name} holds {content}, and this run {this_run}. Give each shard an OUT of "
        "its own and join them with `mirdask merge`, or replace this one with --overwrite."
    )


def check_absent_tracks(plan: Plan, options: UpdateOptions, notify: Notify) -> None:
    """Report the tracks that are out of reach, and refuse to prune more than half of the table."""
    if plan.out_of_reach:
        verb = "Did not prune" if options.prunes else "Kept"
        notify(
            f"{verb} {plural(plan.out_of_reach.total(), 'track')} that may only be out of "
            f"reach: {join_first(plan.out_of_reach, 3)}. If they are gone for good, "
            "remove their empty folders, their links or their lines in the manifest."
        )
    is_unforced = options.resume.prune and not options.resume.force_prune
    if is_unforced and 2 * plan.gone_table_tracks > plan.table_tracks:
        raise MirdaskError(
            f"--prune would remove {plan.gone_table_tracks:,} of the table's "
            f"{plural(plan.table_tracks, 'track')}, so nothing was changed. Check SOURCE and its "
            "mounts. If that is what you want, use --force-prune."
        )
