"""Music collections to Parquet feature tables on Dask, and honestly scored genre classifiers.

The names in `__all__` are the public interface. Each is imported when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mirdask.version import VERSION

if TYPE_CHECKING:
    from mirdask.api.cancel import cancel
    from mirdask.api.compute_features import compute_features
    from mirdask.api.duplicates import duplicates
    from mirdask.api.evaluate_model import evaluate_model
    from mirdask.api.extract import extract
    from mirdask.api.feature_bag import feature_bag
    from mirdask.api.merge import merge
    from mirdask.api.predict import load_model, predict
    from mirdask.api.query import query
    from mirdask.api.read import read_failures, read_features, read_frames
    from mirdask.api.scan import scan
    from mirdask.api.similar import similar
    from mirdask.api.status import status
    from mirdask.api.submit import submit
    from mirdask.api.summarize import summarize
    from mirdask.api.train import evaluate, splits, train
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

#: The module that defines each public name. Importing late keeps `mirdask --help` quick.
_MODULES = {
    "api.feature_bag": ("feature_bag",),
    "api.extract": ("extract",),
    "api.duplicates": ("duplicates",),
    "api.merge": ("merge",),
    "api.predict": ("load_model", "predict"),
    "api.scan": ("scan",),
    "api.similar": ("similar",),
    "api.compute_features": ("compute_features",),
    "api.summarize": ("summarize",),
    "api.cancel": ("cancel",),
    "api.status": ("status",),
    "api.submit": ("submit",),
    "api.read": ("read_failures", "read_features", "read_frames"),
    "api.train": ("evaluate", "splits", "train"),
    "api.query": ("query",),
    "api.evaluate_model": ("evaluate_model",),
    "api.transformer": ("FeatureTransformer",),
    "features.analysis": ("Analysis", "Grid", "Spectra", "TooShortError"),
    "features.checking": ("check_family",),
    "features.family": ("Family", "Values"),
    "summary.method": ("Summary",),
    "summary.song": ("Song",),
    "summary.sentences": ("SentenceSummary",),
    "errors": ("MirdaskError", "TrackError", "UsageError"),
}

if not TYPE_CHECKING:  # with a `__getattr__`, a type checker would accept any name

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"mirdask.{module}"), name)
        raise AttributeError(f"module 'mirdask' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
