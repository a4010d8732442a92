"""mirdask deletes only what it wrote, and only once it knows that it can go on."""

import errno
import io
import os
import shutil
import socket

import pytest

import mirdask
from mirdask import MirdaskError
from mirdask.store.backend import folder
from tests.support import faults
from tests.support.audio import write_wav
from tests.support.runs import cli, contents, extract, stored
from tests.support.signals import song

CLIPS = {"segments": {"begin": {"seconds": 0.5}}, "clips": True}
PRODUCTS = ["report.html", "scores.json", "model.skops"]


def plant(path, text="mine"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    "name",
    [
        "state/staging/thesis.tex",
        f"state/staging/{'0' * 32}",
        "state/ledgers/2024.ledger",
        "state/lock",
        "state/journal.json",
        "state/revision",
        "features/mine.parquet",
        "run.json",
    ],
)
def test_a_folder_where_names_would_collide_is_refused_untouched(music, out, name):
    plant(out / name, '{"format_version": 1, "settings": {}}')
    before = contents(out)
    with pytest.raises(MirdaskError, match=f"{name}.*another OUT"):
        extract(music, out, overwrite=True)
    assert contents(out) == before


def test_overwrite_takes_our_products_and_leaves_all_else(music, out):
    extract(music, out, **CLIPS)
    mirdask.train(out)
    names = ["notes.txt", "clips/begin/rock/mine.wav", "state/staging/x", "state/ledgers/x"]
    own = [plant(out / name) for name in names]
    extract(music, out, features="osc", overwrite=True)
    assert not any((out / name).exists() for name in PRODUCTS)
    assert list((out / "clips").rglob("*.wav")) == [own[1]]
    own += [plant(out / name) for name in PRODUCTS]
    extract(music, out, overwrite=True)
    assert all(path.read_text() == "mine" for path in own)


@pytest.mark.parametrize("name", PRODUCTS)
def test_training_replaces_only_its_own_files(music, out, name):
    plant(out / name)
    assert name in cli("run", "genre", music, out, status=1).stderr
    assert list(out.iterdir()) == [out / name]
    extract(music, out)
    with pytest.raises(MirdaskError, match=f"did not write.*{name}"):
        mirdask.train(out)
    assert (out / name).read_text() == "mine"


def test_a_clip_never_replaces_a_file_of_the_users(music, out):
    mine = plant(out / "clips/begin/rock/a.wav.wav")
    with pytest.raises(MirdaskError, match=r"did not write.*rock/a\.wav\.wav"):
        extract(music, out, **CLIPS)
    assert mine.read_text() == "mine"
    mine.unlink()
    extract(music, out, **CLIPS)
    shutil.rmtree(out / "state")  # its own clips are known without a ledger too
    assert extract(music, out, **CLIPS).processed == 6


@pytest.mark.parametrize("flag", ["overwrite", "prune"])
@pytest.mark.parametrize("fault", ["scheduler", "scheduler_file", "installation"])
@pytest.mark.slow
def test_a_run_that_cannot_start_deletes_nothing(music, out, flag, fault):
    extract(music, out)
    mirdask.train(out)
    (music / "rock/a.wav").unlink()
    write_wav(music / "rock/new.wav", song(1))
    before = stored(out), (out / "model.skops").read_bytes()
    with socket.socket() as silent, pytest.raises(MirdaskError, match=r"scheduler|lacks a package"):
        silent.bind(("127.0.0.1", 0))
        if fault == "installation":
            faults.run(music, out, resume={flag: True}, function="absent:f", scheduler="threads")
        where = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        extract(music, out, **{flag: True, fault: where})
    assert (stored(out), (out / "model.skops").read_bytes()) == before


@pytest.mark.parametrize("failures", [1, 1_000])
def test_a_read_error_is_never_called_damage(music, out, monkeypatch, failures):
    extract(music, out)
    left = iter(range(failures))

    class Flaky(io.FileIO):
        def read(self, *size):
            if self.name.endswith(".parquet") and next(left, None) is not None:
                raise OSError(errno.EIO, "Input/output error")
            return super().read(*size)

    monkeypatch.setattr(folder, "open", lambda path, _: Flaky(path), raising=False)
    if failures == 1:
        assert len(mirdask.read_features(out)) == 6
        return
    with pytest.raises(MirdaskError, match="Input/output error") as raised:
        mirdask.read_features(out)
    assert "damaged" not in str(raised.value) and "delete" not in str(raised.value).lower()


def test_a_flipped_bit_is_damage(music, out):
    extract(music, out)
    (part,) = (out / "features").iterdir()
    value = mirdask.read_features(out).mfcc_mean_3.to_numpy()[:1].tobytes()
    part.write_bytes(part.read_bytes().replace(value, bytes([value[0] ^ 1]) + value[1:], 1))
    with pytest.raises(MirdaskError, match="is damaged"):
        mirdask.read_features(out)


def test_every_rename_is_synced_before_the_journal_goes(music, out, monkeypatch):
    unsynced, renames = set(), []
    rename, fsync, remove = os.rename, os.fsync, os.remove

    def watched_rename(source, target):
        assert target.endswith("journal.json") or str(out / "state") not in unsynced
        rename(source, target)
        renames.append(target)
        unsynced.add(os.path.dirname(target))

    def watched_fsync(descriptor):
        fsync(descriptor)
        unsynced.discard(os.readlink(f"/proc/self/fd/{descriptor}"))

    def watched_remove(path):
        assert not (path.endswith("journal.json") and unsynced)
        remove(path)

    for name, watched in (
        ("rename", watched_rename),
        ("fsync", watched_fsync),
        ("remove", watched_remove),
    ):
        monkeypatch.setattr(os, name, watched)
    extract(music, out, **CLIPS)
    assert len(renames) > 10 and not unsynced
