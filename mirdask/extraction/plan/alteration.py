"""What `--add`, `--redo` and `--drop` ask a table to become. Nothing here touches the table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

from mirdask.errors import UsageError
from mirdask.features import FAMILIES
from mirdask.features.frames import FrameSettings
from mirdask.job.extraction import ExtractionSettings
from mirdask.job.file import Job
from mirdask.job.sections import named_tables
from mirdask.messages import join_first, suggest
from mirdask.summary import METHODS

Action = Literal["add", "redo", "drop"]


class AlteredSettings(NamedTuple):
    """A table's settings, divided by what an alteration does to them."""

    #: The families and segments whose stored values stay.
    kept: ExtractionSettings
    #: All the families and segments that the table has afterwards.
    final: ExtractionSettings


@dataclass(frozen=True)
class Alteration:
    """A request to add, recompute or remove some of a table's families, segments or frames."""

    action: Action
    #: The names of the families, segments and frame series that the action applies to.
    features: Collection[str] = ()
    segments: Collection[str] = ()
    frames: Collection[str] = ()
    #: The names that came with settings or code, as (section, name). A bare name means "as the
    #: table has it", so only these can conflict with the table.
    with_settings: Collection[tuple[str, str]] = ()
    #: Whether the job has an [analysis] table, which must then agree with the stored one.
    states_analysis: bool = False

    def __post_init__(self) -> None:
        if not (self.features or self.segments or self.frames):
            raise UsageError(f"--{self.action} needs --features, --segments or --frames.")

    @classmethod
    def requested(cls, action: Action, job: Job, arguments: Mapping[str, Any]) -> Self:
        """Build the request from the user's `features`, `segments` and `frames` arguments.

        If all three are None, the action applies to everything that the job names.
        """
        if all(value is None for value in arguments.values()):
            arguments = {section: job.document.get(section) for section in arguments}
        names: dict[str, list[str]] = {"features": [], "segments": []}
        with_settings = []
        for section in names:
            if arguments[section] is None:
                continue
            in_job = named_tables(job.document[section], section) if section in job.document else {}
            for name, table in named_tables(arguments[section], section).items():
                names[section].append(name)
                is_user_code = name not in FAMILIES and name not in METHODS
                if table or in_job.get(name) or is_user_code:
                    with_settings.append((section, name))
        frames = (
            job.with_extraction(frames=arguments["frames"]).frames if arguments["frames"] else None
        )
        return cls(
            action=action,
            features=names["features"],
            segments=names["segments"],
            frames=frames.series if frames else (),
            with_settings=with_settings,
            states_analysis="analysis" in job.document,
        )

    def settings_to_load(self, given: ExtractionSettings) -> ExtractionSettings:
        """Narrow the job's settings to those whose code or pretrained models the run needs."""
        if self.action == "drop":
            return given.restricted_to([], [])
        return given.restricted_to(self.features, given.segments)

    def settings_after(
        self, given: ExtractionSettings, stored: ExtractionSettings
    ) -> AlteredSettings:
        """Apply the request to the table's `stored` settings, taking new ones from `given`."""
        if self.states_analysis and given.analysis != stored.analysis:
            raise UsageError("The job's [analysis] is not the table's. Extract into another OUT.")
        segments = _expand_sweeps(self.segments, [*stored.segments, *given.segments])
        given = given.restricted_to(self.features, segments)
        if self.action == "add":
            kept = stored
            given = self._without_conflicts(given, stored)
        else:
            self._require_in_table(stored)
            kept = stored.restricted_to(
                stored.features.keys() - self.features, stored.segments.keys() - segments
            )
        if self.action == "drop":
            if not kept.features or not kept.segments:
                raise UsageError(
                    "A table needs a family and a segment. Add another first, with --add."
                )
            return AlteredSettings(kept, kept)

        # A segment that is computed again keeps its place among a track's rows.
        order = list(stored.segments | given.segments)
        methods = kept.segments | given.segments
        final = replace(
            kept,
            features=kept.features | given.with_columns_of(stored).features,
            segments={name: methods[name] for name in order if name in methods},
        )
        for family in final.features.values():
            try:
                family.check(final.analysis.grid)
            except ValueError as error:
                raise UsageError(f"With the table's [analysis], {error}.") from None
        return AlteredSettings(kept, final)

    def frames_after(
        self, given: FrameSettings | None, stored: FrameSettings | None
    ) -> FrameSettings | None:
        """Return the settings of the table's frames afterwards, or None if it will have none."""
        if not self.frames or not given:
            return stored
        stored_series = stored.series if stored else ()
        if self.action == "drop":
            series = [name for name in stored_series if name not in given.series]
        else:
            series = [*stored_series, *given.series]
        if not series:
            return None
        base = given if self.action == "redo" or not stored else stored
        return FrameSettings.parse(base.model_dump() | {"series": series}, "frames")

    def _require_in_table(self, stored: ExtractionSettings) -> None:
        """Refuse to recompute or remove a family or a segment that the table does not have."""
        for name in self.features:
            if name not in stored.features:
                choices = suggest(name, stored.features)
                raise UsageError(f"The table has no family {name!r}. {choices}")
        for name in self.segments:
            if not _expand_sweeps([name], stored.segments):
                choices = suggest(name, stored.segments)
                raise UsageError(f"The table has no segment {name!r}. {choices}")

    def _without_conflicts(
        self, given: ExtractionSettings, stored: ExtractionSettings
    ) -> ExtractionSettings:
        """Leave out of `given` the bare names that the table has with other settings.

        If the user stated other settings, adding would replace values, so it is refused.
        """
        _, changed, _ = given.compared_with(stored)
        conflicts = [name for section, name in changed if (section, name) in self.with_settings]
        if conflicts:
            raise UsageError(
                f"The table has {join_first(conflicts)} with other settings or code. Use --redo."
            )
        return given.restricted_to(
            [name for name in given.features if ("features", name) not in changed],
            [name for name in given.segments if ("segments", name) not in changed],
        )


def _expand_sweeps(names: Collection[str], segments: Collection[str]) -> set[str]:
    """Return the `segments` that `names` select. `mmr` selects `mmr` and every `mmr.SETTING`."""
    return {
        segment for segment in segments for name in names if f"{segment}.".startswith(f"{name}.")
    }
