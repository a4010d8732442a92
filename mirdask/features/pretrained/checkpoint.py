"""Finding a pretrained model's files and their revision, in a folder or on the hub."""

import json
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

import xxhash

from mirdask.errors import MirdaskError, UsageError

_COMMIT = re.compile("[0-9a-f]{40}")
#: The revision of a model in a folder is a digest of its files, after this prefix.
_DIGEST_PREFIX = "xxh128:"
# The settings of a model's feature extractor are in either of these files.
_EXTRACTOR_FILE = "preprocessor_config.json"
_PROCESSOR_FILE = "processor_config.json"
_PREPROCESSORS = (_EXTRACTOR_FILE, _PROCESSOR_FILE)
#: The forms of a model's weights, in the order in which transformers prefers them.
_WEIGHTS = (
    "model.safetensors",
    "model.safetensors.index.json",
    "pytorch_model.bin",
    "pytorch_model.bin.index.json",
)


def require_extra() -> None:
    """Raise an error that says what to install, unless the `embeddings` extra is installed."""
    for name in ("torch", "transformers", "huggingface_hub"):
        if find_spec(name) is None:
            raise MirdaskError(
                f"The embedding family needs {name}. Install it on every machine that extracts: "
                "pip install 'mirdask[embeddings]'"
            )


@dataclass(frozen=True)
class Checkpoint:
    """One exact version of a pretrained model, from the Hugging Face hub or from a folder.

    A table records `model` and `revision`, so that every worker and every later run uses the same
    weights.
    """

    #: A name on the hub, or an absolute path.
    model: str
    #: The hub's commit, or a digest of the folder.
    revision: str
    #: Where the files are on this machine: the model's own folder, or one in the hub's cache.
    folder: Path

    @classmethod
    def find(cls, model: str, revision: str | None) -> Self:
        """Find a model by its name on the hub or its path, and settle its exact revision.

        From the hub this downloads only the configuration, and a commit that is in the cache needs
        no network. A folder must be complete, and must have the digest `revision` if that is given.
        """
        require_extra()
        path = os.path.expanduser(model)
        # A name with a commit is on the hub, whatever folders lie in a worker's working directory.
        has_commit = _COMMIT.fullmatch(revision or "") is not None
        if model.startswith((".", "~", os.sep)) or (os.path.isdir(path) and not has_commit):
            folder = Path(os.path.abspath(path))
            return cls(str(folder), _checked_digest(folder, revision), folder)
        from huggingface_hub import hf_hub_download

        with _explaining_hub_errors(model, revision):
            folder = Path(hf_hub_download(model, "config.json", revision=revision)).parent
        return cls(model, folder.name, folder)  # the cache names each folder after its commit

    def config(self) -> dict[str, Any]:
        """Read the model's config.json."""
        return _read_json(self.folder / "config.json")

    def download(self, *, code: bool) -> None:
        """Download the files that the hub's cache lacks.

        Only one form of the weights is fetched, and Python files are fetched only with `code`.
        """
        present = os.listdir(self.folder)
        if self.revision.startswith(_DIGEST_PREFIX):  # a folder, which `find` has checked
            return
        lacks_code = code and not any(name.endswith(".py") for name in present)
        if not lacks_code and not _missing_files(self.folder):
            return
        from huggingface_hub import hf_hub_download, list_repo_files

        with _explaining_hub_errors(self.model, self.revision):
            offered = list_repo_files(self.model, revision=self.revision)
            names = [
                name
                for name in offered
                if name in _PREPROCESSORS or (code and name.endswith(".py"))
            ]
            for name in [*names, *_preferred_weights(offered)]:
                hf_hub_download(self.model, name, revision=self.revision)
            for name in _weight_files(self.folder):  # the shards that an index names
                hf_hub_download(self.model, name, revision=self.revision)
        _require_complete(self.folder, self.model)


@contextmanager
def _explaining_hub_errors(model: str, revision: str | None) -> Iterator[None]:
    """Turn any error of the hub's library into a `MirdaskError` that says what to check."""
    try:
        yield
    except MirdaskError:
        raise
    except Exception as error:  # the hub's HTTP library, and so its errors, vary by version
        asked = f"{model} at revision {revision}" if revision else model
        raise MirdaskError(
            f"Cannot get {asked} from the Hugging Face hub or its cache "
            f"({type(error).__name__}), and it is not a folder. Check the name, the network and, "
            "for a gated model, HF_TOKEN; or set features.embedding.model to a folder."
        ) from error


def _read_json(path: Path) -> dict[str, Any]:
    """Read a file that must hold a JSON object."""
    try:
        values = json.loads(path.read_bytes())
    except (OSError, ValueError):
        values = None
    if not isinstance(values, dict):
        raise UsageError(f"{path} is not a readable JSON object. Save or download the model again.")
    return values


def _preferred_weights(names: Collection[str]) -> list[str]:
    """Return a list of the one form of weights among `names` that is loaded, or an empty list."""
    return [name for name in _WEIGHTS if name in names][:1]


def _weight_files(folder: Path) -> list[str]:
    """Return the names of a folder's weights: one file, or an index and its shards."""
    names = _preferred_weights(os.listdir(folder))
    if names and names[0].endswith(".json"):
        names += sorted(set(_read_json(folder / names[0]).get("weight_map", {}).values()))
    return names


def _missing_files(folder: Path) -> list[str]:
    """Return the names of the files that a model needs and that its folder lacks."""
    needed = ["config.json", *(_weight_files(folder) or _WEIGHTS[:1])]
    if not (folder / _PROCESSOR_FILE).is_file():
        needed.append(_EXTRACTOR_FILE)
    return [name for name in needed if not (folder / name).is_file()]


def _require_complete(folder: Path, model: str) -> None:
    """Raise `UsageError` if the folder lacks a file that the model needs."""
    if missing := _missing_files(folder):
        raise UsageError(
            f"The model {model} has no {' or '.join(missing)}. It needs what save_pretrained "
            "writes for both the model and its feature extractor."
        )


def _checked_digest(folder: Path, expected: str | None) -> str:
    """Return the revision of a complete model in a folder, which must be `expected` if given."""
    if not folder.is_dir():
        raise UsageError(
            f"The model folder {folder} does not exist. Every machine that extracts needs it "
            "at that path."
        )
    _require_complete(folder, str(folder))
    revision = _DIGEST_PREFIX + _digest_files(folder)
    if expected not in (None, revision):
        raise UsageError(
            f"The model in {folder} has the revision {revision}, not {expected}. Restore its "
            "files, or extract anew without features.embedding.revision."
        )
    return revision


def _digest_files(folder: Path) -> str:
    """Return a digest of the names and contents of a model's settings, weights and code."""
    code = [path.name for path in folder.glob("*.py")]
    digest = xxhash.xxh3_128()
    for name in sorted({"config.json", *_PREPROCESSORS, *_weight_files(folder), *code}):
        if not (folder / name).is_file():
            continue
        digest.update(os.fsencode(name))
        try:
            with open(folder / name, "rb") as file:
                while block := file.read(1 << 20):
                    digest.update(block)
        except OSError as error:
            raise UsageError(
                f"Cannot read {folder / name}: {error.strerror}. Check its permissions."
            ) from None
    return digest.hexdigest()
