"""A pretrained encoder in memory, which turns a window of audio into each layer's frames.

This is the only module that imports torch and transformers, so import it late.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import soxr
import torch
import transformers

from mirdask.arrays import Floats
from mirdask.errors import MirdaskError
from mirdask.features.pretrained.architectures import (
    AST_FRAME_RATE,
    WHISPER_FRAME_RATE,
    Architecture,
    EncoderKind,
)
from mirdask.features.pretrained.checkpoint import Checkpoint

#: Through keys that start like these, a configuration can make transformers fetch kernels, which
#: are code.
_UNSAFE_KEYS = ("_", "attn_implementation", "experts_implementation", "quantization_config")
#: AST's output starts with two tokens that stand for the whole window.
_AST_LEADING_TOKENS = 2


@dataclass(frozen=True)
class Encoder:
    """A loaded network, with the feature extractor that turns audio into the network's input."""

    architecture: Architecture
    extractor: Any
    network: Any
    #: "cuda" or "cpu".
    device: str
    #: The torch type of the network's weights.
    dtype: Any

    @classmethod
    def load(cls, checkpoint: Checkpoint, architecture: Architecture, *, bfloat16: bool) -> Self:
        """Load a model whose files have been downloaded, onto a GPU if torch sees one."""
        device = "cuda" if torch.cuda.is_available() else "cpu"
        dtype = torch.bfloat16 if bfloat16 else torch.float32
        kind = architecture.kind
        try:
            with _quiet():
                extractor = transformers.AutoFeatureExtractor.from_pretrained(
                    checkpoint.folder, trust_remote_code=kind == "remote_code"
                )
                network = _load_network(checkpoint, kind, dtype).to(device).eval()
        except MirdaskError:
            raise
        except Exception as error:
            raise MirdaskError(
                f"Cannot load the model {checkpoint.model} ({type(error).__name__}: "
                f"{str(error).strip()[:300]}). If its files in {checkpoint.folder} are damaged, "
                "download or save them again."
            ) from error
        return cls(architecture, extractor, network, device, dtype)

    def frames(self, window: Floats, sample_rate: int, layers: Sequence[int]) -> list[Floats]:
        """Encode a window of audio, and return a (frames, width) array for each of `layers`.

        Whisper and AST pad a short window, and the frames that hold only padding are left out.
        """
        rate = self.extractor.sampling_rate
        if rate != sample_rate:
            window = soxr.resample(window, sample_rate, rate, quality="HQ")
        # Given even one sample too many, CLAP's extractor would crop the window at random.
        window = window[: round(self.architecture.window_seconds * rate)]
        extracted = self.extractor(window, sampling_rate=rate, return_tensors="pt")
        inputs = {
            name: values.to(self.device, self.dtype if values.is_floating_point() else None)
            for name, values in extracted.items()
        }
        with torch.inference_mode():
            output = self.network(**inputs, output_hidden_states=True)
        states = self._states(output, seconds=len(window) / rate)
        widths = tuple(state.shape[-1] for state in states)
        if widths != self.architecture.widths:
            raise MirdaskError(
                f"The model's layers have the widths {widths}, but its config.json implies "
                f"{self.architecture.widths}. Choose another model."
            )
        return [np.asarray(states[layer].float().cpu().numpy()) for layer in layers]

    def _states(self, output: Any, seconds: float) -> list[Any]:
        """Return a (frames, width) tensor for each layer, for a window of `seconds`."""
        states = [state[0] for state in output.hidden_states]  # the batch has one window
        kind = self.architecture.kind
        if kind == "whisper":
            return [state[: math.ceil(WHISPER_FRAME_RATE * seconds)] for state in states]
        if kind == "ast":
            return [_filled_patches(state, self.network.config, seconds) for state in states]
        if kind == "clap":  # whose states have the shape (width, frequency, time)
            return [*(state.flatten(1).T for state in states), output.audio_embeds]
        return states


def _filled_patches(tokens: Any, config: Any, seconds: float) -> Any:
    """Return the tokens of AST whose patches lie within the first `seconds` of the window.

    After the leading tokens, AST has a row of patches along time for each frequency band.
    """
    bands = (config.num_mel_bins - config.patch_size) // config.frequency_stride + 1
    filled = (round(AST_FRAME_RATE * seconds) - config.patch_size) // config.time_stride + 1
    return tokens[_AST_LEADING_TOKENS:].unflatten(0, (bands, -1))[:, :filled].flatten(0, 1)


def _load_network(checkpoint: Checkpoint, kind: EncoderKind, dtype: Any) -> Any:
    """Load a checkpoint's audio encoder, and refuse it if any of its weights are missing."""
    loader = transformers.AutoModel
    options: dict[str, Any] = {"trust_remote_code": kind == "remote_code"}
    if kind != "remote_code":
        values = _without_unsafe_keys(checkpoint.config())
        if kind == "whisper":
            values["decoder_layers"] = 0
        config = transformers.AutoConfig.for_model(**values)
        if kind == "clap":
            loader = transformers.ClapAudioModelWithProjection
            config = getattr(config, "audio_config", config)
        options["config"] = config
    network, report = loader.from_pretrained(
        checkpoint.folder, dtype=dtype, weights_only=True, output_loading_info=True, **options
    )
    # transformers fills missing weights with random values. That is harmless only in a decoder, and
    # in masked_spec_embed, which only training reads.
    missing = sorted(
        key
        for key in report["missing_keys"]
        if not key.endswith("masked_spec_embed") and not key.startswith("decoder.")
    )
    if missing:
        raise MirdaskError(
            f"The weights of {checkpoint.model} lack {len(missing)} of the encoder's tensors, "
            f"such as {missing[0]}. Check that they belong with its config.json."
        )
    return network.encoder if kind == "whisper" else network


def _without_unsafe_keys(config: dict[str, Any]) -> dict[str, Any]:
    """Return a configuration without the keys that could fetch code, at any depth."""
    return {
        key: _without_unsafe_keys(value) if isinstance(value, dict) else value
        for key, value in config.items()
        if not key.startswith(_UNSAFE_KEYS)
    }


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide transformers' progress bars, and its report of the weights that are not used."""
    logging = transformers.logging
    verbosity = logging.get_verbosity()
    had_progress_bars = logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if had_progress_bars:
            logging.enable_progress_bar()
