"""The manual's examples that need torch, which only `make test-embeddings` installs."""

import pytest

from tests.support.runs import ROOT, extract


def test_the_manuals_pytorch_dataset(music, out):
    torch = pytest.importorskip("torch")
    page = (ROOT / "docs/time.md").read_text()
    example = page.partition('title="dataset.py"')[2].partition("```")[0]
    names = {}
    exec(example, names)
    extract(music, out, frames="logmel")
    loader = torch.utils.data.DataLoader(names["Frames"](out), batch_size=6)
    matrices, classes = next(iter(loader))
    assert matrices.shape == (6, 85, 40)
    assert classes.tolist() == [0, 0, 0, 1, 1, 1]
