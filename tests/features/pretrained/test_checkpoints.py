"""Finding, pinning and loading weights, and the code that may come with them."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from mirdask import MirdaskError, UsageError
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.families.embedding import Embedding
from tests.support.runs import environment
from tests.support.signals import song

torch = pytest.importorskip("torch")
pytest.importorskip("transformers")

OWN_CODE = """
import os
from transformers import HubertConfig, HubertModel

os.makedirs({marker!r}, exist_ok=True)

class OwnConfig(HubertConfig):
    model_type = "own"

class OwnModel(HubertModel):
    config_class = OwnConfig
"""
AUTO_MAP = {"AutoConfig": "own.OwnConfig", "AutoModel": "own.OwnModel"}


def embed(folder, **settings):
    return Embedding(model=str(folder), **settings).resolved().compute(Analysis(song(2), Grid()))


def configure(folder, **changes):
    path = folder / "config.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def python(script, **variables):
    prelude = """import sys
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.families.embedding import Embedding
from tests.support.signals import song
"""
    command = [sys.executable, "-c", prelude + script]
    return subprocess.run(command, env=environment(**variables), capture_output=True, text=True)


def test_a_name_is_pinned_fetched_and_then_works_offline(tmp_path):
    cache, family = tmp_path / "hub", "Embedding(model='openai/whisper-tiny').resolved()"
    looked_up = python(
        f"print({family}.model_dump_json()); assert 'torch' not in sys.modules", HF_HUB_CACHE=cache
    )
    assert looked_up.returncode == 0, looked_up.stderr
    pinned = Embedding.model_validate_json(looked_up.stdout)
    assert re.fullmatch("[0-9a-f]{40}", pinned.revision)
    assert (pinned.layers, pinned.widths, pinned.windows) == ((4,), (384,), 1)
    assert not list(cache.rglob("*.safetensors"))
    refused = python(f"{family}.fetch()", HF_HUB_CACHE=cache, HF_HUB_OFFLINE=1)
    assert "MirdaskError: Cannot get openai/whisper-tiny at revision" in refused.stderr

    assert python(f"{family}.fetch()", HF_HUB_CACHE=cache).returncode == 0
    names = sorted(path.name for path in cache.glob("*/snapshots/*/*"))
    assert names == ["config.json", "model.safetensors", "preprocessor_config.json"]
    script = f"e = {family}; assert e.resolved() == e; e.fetch()\n"
    script += "print(e.revision, len(e.compute(Analysis(song(2), Grid()))))"
    offline = python(script, HF_HUB_CACHE=cache, HF_HUB_OFFLINE=1)
    assert offline.stdout.split() == [pinned.revision, "768"], offline.stderr


def test_a_folder_is_pinned_by_its_contents(saved, folder, monkeypatch):
    network, _ = saved("hubert")
    monkeypatch.chdir(folder.parent)
    family = Embedding(model="model", layers="all").resolved()
    assert (family.model, family.layers, family.windows) == (str(folder), (0, 1, 2), 3)
    (folder / "README.md").write_text("Notes change no value.")
    assert Embedding.parse(family.model_dump(mode="json"), "stored").resolved() == family
    next(network.parameters()).data += 1
    network.save_pretrained(folder)
    for use in (family.resolved, family.fetch, lambda: family.compute(Analysis(song(2), Grid()))):
        with pytest.raises(UsageError, match=f"not {family.revision}"):
            use()


def test_shards_and_torch_files_give_the_same_values(saved, folder):
    network, _ = saved("hubert")
    expected = embed(folder)
    (folder / "model.safetensors").unlink()
    torch.save(network.state_dict(), folder / "pytorch_model.bin")
    np.testing.assert_allclose(embed(folder), expected, atol=1e-5)
    shutil.rmtree(folder)
    saved("hubert", max_shard_size="20KB")
    np.testing.assert_allclose(embed(folder), expected, atol=1e-5)
    next(folder.glob("model-00001-*")).unlink()
    with pytest.raises(UsageError, match="has no model-00001"):
        embed(folder)


@pytest.mark.parametrize(
    "damage, message",
    [
        (shutil.rmtree, "does not exist"),
        (lambda f: (f / "preprocessor_config.json").unlink(), "has no preprocessor_config"),
        (lambda f: (f / "config.json").write_text("{"), "not a readable JSON"),
        (lambda f: (f / "model.safetensors").write_bytes(b"cut"), "Cannot load the model"),
        (lambda f: configure(f, model_type="bert"), "Choose an audio encoder"),
        (lambda f: configure(f, num_hidden_layers=None), "does not give its layers"),
        (lambda f: configure(f, num_hidden_layers=3), "lack 16 of the encoder's tensors"),
    ],
)
def test_a_damaged_folder_is_explained(damage, message, saved, folder):
    saved("hubert")
    damage(folder)
    with pytest.raises(MirdaskError, match=message):
        embed(folder)


def test_layers_and_widths_are_checked_against_the_model(saved, folder):
    saved("hubert")
    with pytest.raises(UsageError, match="has the layers 0 to 2"):
        embed(folder, layers=3)
    with pytest.raises(UsageError, match=r"must be \[16\]"):
        embed(folder, widths=[8])


def test_memory_grows_with_the_model(saved, folder):
    saved("hubert")
    little = Embedding(model=str(folder)).memory_mb()
    configure(folder, hidden_size=1024, num_hidden_layers=24)
    assert Embedding(model=str(folder)).memory_mb() - little > 4 * 300  # 300 million floats


def test_pickled_weights_run_no_code(saved, folder, tmp_path):
    class Planted:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    saved("hubert")
    (folder / "model.safetensors").unlink()
    torch.save({"weight": Planted()}, folder / "pytorch_model.bin")
    with pytest.raises(MirdaskError, match="Cannot load"):
        embed(folder)
    assert not (tmp_path / "ran").exists()


def test_a_models_own_code_runs_only_when_trusted(saved, folder, tmp_path):
    saved("hubert")
    expected, marker = embed(folder), tmp_path / "ran"
    (folder / "own.py").write_text(OWN_CODE.format(marker=str(marker)))
    configure(folder, auto_map=AUTO_MAP, attn_implementation="no such kernel")
    np.testing.assert_allclose(embed(folder), expected, atol=1e-5)
    configure(folder, model_type="own", attn_implementation=None)
    with pytest.raises(UsageError, match="trust_remote_code = true"):
        embed(folder)
    trusting = Embedding(model=str(folder), trust_remote_code=True).resolved()
    assert trusting.runs_foreign_code() and not Embedding().runs_foreign_code()
    assert not marker.exists()
    script = f"print({trusting!r}.compute(Analysis(song(2), Grid())).tolist())"
    done = python(script, HF_MODULES_CACHE=tmp_path / "modules")
    assert marker.exists(), done.stderr
    np.testing.assert_allclose(json.loads(done.stdout), expected, atol=1e-5)
