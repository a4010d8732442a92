"""What `train` writes to OUT. Such a name may be the user's, so a file is known by its content."""

import io
import json
import re
import zipfile
from collections.abc import Callable

from mirdask.errors import MirdaskError
from mirdask.messages import join_first
from mirdask.store.backend.folder import Folder

MODEL_FILE, REPORT_FILE, SCORES_FILE = "model.skops", "report.html", "scores.json"
PREDICTIONS_FILE, PREDICTIONS_MARK = "predictions/held-out.parquet", "mirdask.task"
REPORT_CLIPS = "report-clips"
_REPORT_CLIP = re.compile(rf"{REPORT_CLIPS}/mirdask-[0-9a-f]{{24}}\.mp3")


def is_report_clip(name: str) -> bool:
    return _REPORT_CLIP.fullmatch(name) is not None


def _is_model(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        header = json.loads(archive.read("schema.json"))["content"]["header"]["content"]
    return "mirdask" in json.loads(json.loads(header))


def _is_report(data: bytes) -> bool:
    return b"<title>mirdask report: " in data[:2_000]


def _is_scores(data: bytes) -> bool:
    scores = json.loads(data)
    return {"notes", "duplicates"} <= scores.keys() and "group_by" in scores["results"][0]


PRODUCTS: dict[str, Callable[[bytes], bool]] = {
    MODEL_FILE: _is_model,
    REPORT_FILE: _is_report,
    SCORES_FILE: _is_scores,
    PREDICTIONS_FILE: lambda data: data.startswith(b"PAR1") and PREDICTIONS_MARK.encode() in data,
}


def is_train_output(folder: Folder, name: str) -> bool | None:
    """None when there is no such file."""
    if (data := folder.read_if_present(name)) is None:
        return None
    try:
        return PRODUCTS[name](data)
    except Exception:  # the file may be anything at all
        return False


def refuse_foreign_train_outputs(folder: Folder) -> None:
    refuse_foreign(folder, [name for name in PRODUCTS if is_train_output(folder, name) is False])


def refuse_foreign(folder: Folder, names: list[str]) -> None:
    if names:
        raise MirdaskError(
            f"{folder.name} holds files that mirdask did not write, under names that it uses: "
            f"{join_first(names, 3)}. Move them away, or choose another OUT."
        )
