"""The files that `train` writes to OUT, and telling them from the user's files.

A user may well have a `report.html` of their own in OUT. mirdask therefore recognises these files
by their content, and never replaces or deletes a file that it does not recognise.
"""

import io
import json
import re
import zipfile
from collections.abc import Callable

from mirdask.errors import MirdaskError
from mirdask.messages import join_first
from mirdask.store.backend.folder import Folder

MODEL_FILE = "model.skops"
REPORT_FILE = "report.html"
SCORES_FILE = "scores.json"
PREDICTIONS_FILE = "predictions/held-out.parquet"
#: The key of the Parquet metadata by which the predictions file is recognised.
PREDICTIONS_MARK = "mirdask.task"
#: The folder of the audio that the report plays.
REPORT_CLIPS = "report-clips"
_REPORT_CLIP = re.compile(rf"{REPORT_CLIPS}/mirdask-[0-9a-f]{{24}}\.mp3")
_REPORT_TITLE_WITHIN_BYTES = 2_000


def is_report_clip(name: str) -> bool:
    """Return whether mirdask could have given this name to a clip of the report."""
    return _REPORT_CLIP.fullmatch(name) is not None


def _is_model(data: bytes) -> bool:
    """Look for mirdask's header in a skops archive, without loading the model."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        header = json.loads(archive.read("schema.json"))["content"]["header"]["content"]
    # The header is JSON text, which skops has encoded as JSON once more.
    return "mirdask" in json.loads(json.loads(header))


def _is_report(data: bytes) -> bool:
    return b"<title>mirdask report: " in data[:_REPORT_TITLE_WITHIN_BYTES]


def _is_scores(data: bytes) -> bool:
    scores = json.loads(data)
    return {"notes", "duplicates"} <= scores.keys() and "group_by" in scores["results"][0]


def _is_predictions(data: bytes) -> bool:
    return data.startswith(b"PAR1") and PREDICTIONS_MARK.encode() in data


#: Each file's name, with the function that recognises its content. The functions may raise.
TRAIN_OUTPUTS: dict[str, Callable[[bytes], bool]] = {
    MODEL_FILE: _is_model,
    REPORT_FILE: _is_report,
    SCORES_FILE: _is_scores,
    PREDICTIONS_FILE: _is_predictions,
}


def is_train_output(folder: Folder, name: str) -> bool | None:
    """Return whether `train` wrote the file `name`, or None if there is no such file."""
    data = folder.read_if_present(name)
    if data is None:
        return None
    try:
        return TRAIN_OUTPUTS[name](data)
    except Exception:  # the file may be anything at all
        return False


def refuse_user_train_outputs(folder: Folder) -> None:
    """Raise MirdaskError if `train` would replace a file that mirdask did not write."""
    names = [name for name in TRAIN_OUTPUTS if is_train_output(folder, name) is False]
    refuse_user_files(folder, names)


def refuse_user_files(folder: Folder, names: list[str]) -> None:
    """Raise MirdaskError unless `names`, the user's files that are in mirdask's way, is empty."""
    if names:
        raise MirdaskError(
            f"{folder.name} holds files that mirdask did not write, under names that it uses: "
            f"{join_first(names, 3)}. Move them away, or choose another OUT."
        )
