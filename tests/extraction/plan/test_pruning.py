"""A row goes only when its source is known to be gone."""

import errno
import os
import shutil

import pytest

from mirdask import MirdaskError
from tests.support import faults
from tests.support.runs import Notes, cli, column, extract, stored

NAMES = [f"{genre}/{take}.wav" for genre in ("jazz", "rock") for take in "abc"]


@pytest.fixture(params=["folder", "manifest"])
def source(request, music):
    (music / "list.txt").write_text("\n".join(NAMES))
    return music if request.param == "folder" else music / "list.txt"


def link_folder(music, disk):
    (music / "jazz").rename(disk / "jazz")
    (music / "jazz").symlink_to(disk / "jazz")


def link_files(music, disk):
    for path in list((music / "jazz").iterdir()):
        path.symlink_to(path.rename(disk / path.name))


def assert_all_kept(source, out, cause):
    before = stored(out)
    for flag in ("prune", "force_prune"):
        summary = extract(source, out, observer=(notes := Notes()), **{flag: True})
        assert (summary.pruned, summary.vanished, summary.out_of_reach) == (0, 0, 3)
        assert "Did not prune 3 tracks" in notes and cause in notes
        assert (stored(out), stored(out, "failures")) == (before, [])


@pytest.mark.parametrize("link", [link_folder, link_files])
@pytest.mark.parametrize("mount_point_stays", [True, False])
def test_links_to_an_unmounted_disk(source, music, out, tmp_path, link, mount_point_stays):
    (disk := tmp_path / "disk").mkdir()
    link(music, disk)
    extract(source, out)
    disk.rename(tmp_path / "unplugged")
    if mount_point_stays:
        disk.mkdir()
    assert_all_kept(source, out, "jazz" if link is link_folder else "disk")


def test_an_empty_mount_point(source, music, out):
    extract(source, out)
    shutil.rmtree(music / "jazz")
    (music / "jazz").mkdir()
    (music / "jazz/.DS_Store").touch()
    assert_all_kept(source, out, "jazz is empty")
    shutil.rmtree(music / "jazz")
    assert extract(source, out, prune=True).pruned == 3


def test_a_folder_without_permission(source, music, out, monkeypatch):
    extract(source, out)

    def guarded(real):  # permissions mean nothing to root, as which tests may run
        def call(path, *more, **options):
            if str(path).startswith(f"{music}/jazz/"):
                raise PermissionError(errno.EACCES, "Permission denied")
            return real(path, *more, **options)

        return call

    monkeypatch.setattr(os, "stat", guarded(os.stat))
    monkeypatch.setattr(os, "scandir", guarded(os.scandir))
    assert_all_kept(source, out, "Permission denied")


def test_what_is_gone_goes_beside_what_is_out_of_reach(source, music, out):
    extract(source, out)
    for name in NAMES[:4]:
        (music / name).unlink()
    summary = extract(source, out, prune=True)
    assert (summary.pruned, summary.out_of_reach) == (1, 3)
    assert set(column(out, "label")) == set(NAMES) - {"rock/a.wav"}


def test_losing_most_rows_needs_a_flag_of_its_own(music, out):
    (manifest := music / "list.txt").write_text("\n".join(NAMES))
    extract(manifest, out)
    manifest.write_text("\n".join(NAMES[:2]))
    with pytest.raises(MirdaskError, match=r"4 of the table's 6 tracks.*--force-prune"):
        extract(manifest, out, prune=True)
    assert len(stored(out)) == 6
    cli("extract", manifest, out, "--features", "mfcc", "--force-prune")
    assert list(column(out, "label")) == NAMES[:2]


def test_a_passing_failure_does_not_replace_sound_rows(music, out):
    (music / "rock/a.wav").rename(music / "rock/segfault.wav")
    extract(music, out)
    before = stored(out)
    shutil.rmtree(out / "state")
    faults.run(music, out, observer=(notes := Notes()), scheduler="threads")
    assert stored(out) == before and "Kept the earlier rows of 1 track" in notes
