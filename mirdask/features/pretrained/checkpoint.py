"""Where a pretrained model's files are, in a folder or the hub's cache, and which revision."""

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
_DIGEST = "xxh128:"
_PREPROCESSORS = ("preprocessor_config.json", "processor_config.json")
# In the order in which transformers prefers them.
_WEIGHTS = (
    "model.safetensors",
    "model.safetensors.index.json",
    "pytorch_model.bin",
    "pytorch_model.bin.index.json",
)


def require_extra() -> None:
    for name in ("torch", "transformers", "huggingface_hub"):
        if find_spec(name) is None:
            raise MirdaskError(
                f"The embedding family needs {name}. Install it on every machine that extracts: "
                "pip install 'mirdask[embeddings]'"
            )


@dataclass(frozen=True)
class Checkpoint:
    #: A name on the hub, or an absolute path.
    model: str
    #: The hub's commit, or a digest of the folder.
    revision: str
    folder: Path

    @classmethod
    def find(cls, model: str, revision: str | None) -> Self:
        """Downloads the configuration only. A commit that is in the cache needs no network."""
        require_extra()
        path = os.path.expanduser(model)
        # A pinned name stays the hub's, whatever folders lie in a worker's working directory.
        if model.startswith((".", "~", os.sep)) or (
            os.path.isdir(path) and not _COMMIT.fullmatch(revision or "")
        ):
            folder = Path(os.path.abspath(path))
            return cls(str(folder), _checked_digest(folder, revision), folder)
        from huggingface_hub import hf_hub_download

        with _explaining_the_hub(model, revision):
            folder = Path(hf_hub_download(model, "config.json", revision=revision)).parent
        return cls(model, folder.name, folder)

    def config(self) -> dict[str, Any]:
        return _read_json(self.folder / "config.json")

    def download(self, *, code: bool) -> None:
        """Whatever the folder lacks: one form of the weights, and Python files only with `code`."""
        held = os.listdir(self.folder)
        has_code = not code or any(name.endswith(".py") for name in held)
        if self.revision.startswith(_DIGEST) or (has_code and not _lacking(self.folder)):
            return
        from huggingface_hub import hf_hub_download, list_repo_files

        with _explaining_the_hub(self.model, self.revision):
            offered = list_repo_files(self.model, revision=self.revision)
            names = [n for n in offered if n in _PREPROCESSORS or (code and n.endswith(".py"))]
            for name in [*names, *_first_weights(offered)]:
                hf_hub_download(self.model, name, revision=self.revision)
            for name in _weight_files(self.folder):
                hf_hub_download(self.model, name, revision=self.revision)
        _require_whole(self.folder, self.model)


@contextmanager
def _explaining_the_hub(model: str, revision: str | None) -> Iterator[None]:
    try:
        yield
    except MirdaskError:
        raise
    except Exception as error:  # the HTTP library, and so its errors, change with the release
        asked = f"{model} at revision {revision}" if revision else model
        raise MirdaskError(
            f"Cannot get {asked} from the Hugging Face hub or its cache "
            f"({type(error).__name__}), and it is not a folder. Check the name, the network and, "
            "for a gated model, HF_TOKEN; or set features.embedding.model to a folder."
        ) from error


def _read_json(path: Path) -> dict[str, Any]:
    try:
        values = json.loads(path.read_bytes())
    except (OSError, ValueError):
        values = None
    if not isinstance(values, dict):
        raise UsageError(f"{path} is not a readable JSON object. Save or download the model again.")
    return values


def _first_weights(names: Collection[str]) -> list[str]:
    return [name for name in _WEIGHTS if name in names][:1]


def _weight_files(folder: Path) -> list[str]:
    """The file of weights, or their index and its shards."""
    names = _first_weights(os.listdir(folder))
    if names and names[0].endswith(".json"):
        names += sorted(set(_read_json(folder / names[0]).get("weight_map", {}).values()))
    return names


def _lacking(folder: Path) -> list[str]:
    needed = ["config.json", *(_weight_files(folder) or _WEIGHTS[:1])]
    if not (folder / _PREPROCESSORS[1]).is_file():
        needed.append(_PREPROCESSORS[0])
    return [name for name in needed if not (folder / name).is_file()]


def _require_whole(folder: Path, model: str) -> None:
    if lacking := _lacking(folder):
        raise UsageError(
            f"The model {model} has no {' or '.join(lacking)}. It needs what save_pretrained "
            "writes for both the model and its feature extractor."
        )


def _checked_digest(folder: Path, expected: str | None) -> str:
    if not folder.is_dir():
        raise UsageError(
            f"The model folder {folder} does not exist. Every machine that extracts needs it "
            "at that path."
        )
    _require_whole(folder, str(folder))
    code = [path.name for path in folder.glob("*.py")]
    digest = xxhash.xxh3_128()
    for name in sorted({"config.json", *_PREPROCESSORS, *_weight_files(folder), *code}):
        if (folder / name).is_file():
            digest.update(os.fsencode(name))
            try:
                with open(folder / name, "rb") as file:
                    while block := file.read(1 << 20):
                        digest.update(block)
            except OSError as error:
                raise UsageError(
                    f"Cannot read {folder / name}: {error.strerror}. Check its permissions."
                ) from None
    found = _DIGEST + digest.hexdigest()
    if expected not in (None, found):
        raise UsageError(
            f"The model in {folder} has the revision {found}, not {expected}. Restore its files, "
            "or extract anew without features.embedding.revision."
        )
    return found
