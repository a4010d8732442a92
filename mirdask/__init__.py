"""Music collections to Parquet feature tables on Dask, and honestly scored genre classifiers.

The names in `__all__` are the public interface. Each is imported when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mirdask.version import VERSION

if TYPE_CHECKING:
    from mirdask.api.bag import feature_bag
    from mirdask.api.collection import extract
    from mirdask.api.duplication import duplicates
    from mirdask.api.merging import merge
    from mirdask.api.prediction import load_model, predict
    from mirdask.api.query import query
    from mirdask.api.queueing import cancel
    from mirdask.api.scanning import scan
    from mirdask.api.similarity import similar
    from mirdask.api.single import compute_features, summarize
    from mirdask.api.standing import status
    from mirdask.api.submission import submit
    from mirdask.api.tables import read_failures, read_features, read_frames
    from mirdask.api.training import evaluate, splits, train
    from mirdask.api.transfer import evaluate_model
    from mirdask.api.transformer import FeatureTransformer
    from mirdask.errors import MirdaskError, TrackError, UsageError
    from mirdask.features.analysis import Analysis, Grid, Spectra, TooShortError
    from mirdask.features.checking import check_family
    from mirdask.features.family import Family, Values
    from mirdask.summary.method import Summary
    from mirdask.summary.sentences import SentenceSummary
    from mirdask.summary.song import Song

__version__ = VERSION
__all__ = [
    "Analysis",
    "Family",
    "FeatureTransformer",
    "Grid",
    "MirdaskError",
    "SentenceSummary",
    "Song",
    "Spectra",
    "Summary",
    "TooShortError",
    "TrackError",
    "UsageError",
    "Values",
    "cancel",
    "check_family",
    "compute_features",
    "duplicates",
    "evaluate",
    "evaluate_model",
    "extract",
    "feature_bag",
    "load_model",
    "merge",
    "predict",
    "query",
    "read_failures",
    "read_features",
    "read_frames",
    "scan",
    "similar",
    "splits",
    "status",
    "submit",
    "summarize",
    "train",
]

_HOMES = {
    "api.bag": ("feature_bag",),
    "api.collection": ("extract",),
    "api.duplication": ("duplicates",),
    "api.merging": ("merge",),
    "api.prediction": ("load_model", "predict"),
    "api.scanning": ("scan",),
    "api.similarity": ("similar",),
    "api.single": ("compute_features", "summarize"),
    "api.queueing": ("cancel",),
    "api.standing": ("status",),
    "api.submission": ("submit",),
    "api.tables": ("read_failures", "read_features", "read_frames"),
    "api.training": ("evaluate", "splits", "train"),
    "api.query": ("query",),
    "api.transfer": ("evaluate_model",),
    "api.transformer": ("FeatureTransformer",),
    "features.analysis": ("Analysis", "Grid", "Spectra", "TooShortError"),
    "features.checking": ("check_family",),
    "features.family": ("Family", "Values"),
    "summary.method": ("Summary",),
    "summary.song": ("Song",),
    "summary.sentences": ("SentenceSummary",),
    "errors": ("MirdaskError", "TrackError", "UsageError"),
}

if not TYPE_CHECKING:  # a type checker would take it to mean that any name exists

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"mirdask.{module}"), name)
        raise AttributeError(f"module 'mirdask' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
