"""The family's values against transformers called directly."""

import numpy as np
import pytest
import soxr

from mirdask.features.analysis import Analysis, Grid, TooShortError
from mirdask.features.families.embedding import Embedding
from tests.support.signals import RATE, song

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")


def embed(signal, model, rate=RATE, **settings):
    family = Embedding(model=str(model), **settings).resolved()
    grid = Grid(sample_rate=rate)
    values = family.compute(Analysis(signal, grid))
    assert len(values) == len(set(family.columns(grid)))
    return values


def directly(call, extractor, signal, **options):
    rate = extractor.sampling_rate
    inputs = extractor(soxr.resample(signal, RATE, rate), sampling_rate=rate, return_tensors="pt")
    with torch.no_grad():
        return call(**inputs, **options)


def statistics(layers):
    frames = [layer.reshape(-1, layer.shape[-1]).double().numpy() for layer in layers]
    return np.concatenate([part for one in frames for part in (one.mean(0), one.std(0))])


def assert_close(values, expected):
    np.testing.assert_allclose(values, expected, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("seconds, start, frames", [(40, 5, 1500), (4, 0, 200)])
def test_whisper_pools_the_middle_and_no_padding(seconds, start, frames):
    name, signal = "openai/whisper-tiny", song(seconds)
    encoder = transformers.WhisperModel.from_pretrained(name).encoder
    extractor = transformers.AutoFeatureExtractor.from_pretrained(name)
    middle = signal[start * RATE :][: 30 * RATE]
    states = directly(encoder, extractor, middle, output_hidden_states=True).hidden_states
    expected = statistics(state[:, :frames] for state in states)
    assert_close(embed(signal, name, layers="all"), expected)


@pytest.mark.parametrize("kind", ["wav2vec2", "hubert"])
def test_waveform_models_pool_over_their_windows(kind, saved, folder):
    (network, extractor), signal = saved(kind), song(40)
    windows = [
        directly(network, extractor, signal[at * RATE :][: 10 * RATE], output_hidden_states=True)
        for at in (5, 25)
    ]
    expected = statistics(torch.cat([one.hidden_states[n] for one in windows]) for n in (0, 2))
    assert_close(embed(signal, folder, layers=[-1, 0], windows=2), expected)


def test_ast_pools_the_patches_that_hold_audio(saved, folder):
    (network, extractor), signal = saved("ast"), song(5)
    states = directly(network, extractor, signal, output_hidden_states=True).hidden_states
    expected = statistics(state[0, 2:].reshape(12, 101, 16)[:, :49] for state in states)
    assert_close(embed(signal, folder, layers="all"), expected)


@pytest.mark.parametrize("kind", ["clap", "fused-clap"])
def test_the_last_layer_of_clap_is_its_projection(kind, saved, folder):
    (network, extractor), signal = saved(kind), song(30)
    outputs = [
        directly(network.audio_model, extractor, window, output_hidden_states=True)
        for window in np.split(signal, 3)
    ]
    with torch.no_grad():
        projected = network.audio_projection(torch.cat([one.pooler_output for one in outputs]))
    assert_close(embed(signal, folder), statistics([projected]))
    stages = [
        torch.cat([one.hidden_states[n] for one in outputs]).permute(0, 2, 3, 1) for n in range(5)
    ]
    assert_close(embed(signal, folder, layers="all"), statistics([*stages, projected]))


@pytest.mark.parametrize("kind", ["hubert", "ast", "clap"])
def test_bfloat16_is_used_only_when_asked(kind, saved, folder):
    saved(kind)
    exact, rough = embed(song(3), folder), embed(song(3), folder, bfloat16=True)
    assert 0 < np.linalg.norm(rough - exact) < 0.1 * np.linalg.norm(exact)


def test_weights_saved_in_half_precision_run_in_single(saved, folder):
    network, extractor = saved("hubert")
    network.bfloat16().save_pretrained(folder)
    output = directly(network.float(), extractor, song(3), output_hidden_states=True)
    assert_close(embed(song(3), folder), statistics(output.hidden_states[-1:]))


@pytest.mark.parametrize("kind", ["wav2vec2", "ast", "clap"])
def test_a_second_is_enough_even_of_silence(kind, saved, folder):
    saved(kind)
    assert np.isfinite(embed(np.zeros(8_000, np.float32), folder, rate=8_000)).all()
    with pytest.raises(TooShortError):
        embed(song(0.9), folder)


def test_a_process_loads_the_model_once(saved, folder):
    saved("hubert")
    family, analysis = Embedding(model=str(folder)).resolved(), Analysis(song(2), Grid())
    first = family.compute(analysis)
    folder.rename(folder.with_name("gone"))
    np.testing.assert_array_equal(family.compute(analysis), first)
