"""A pretrained encoder in memory: a window of audio in, each layer's frames out.

The only module that imports torch and transformers.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import soxr
import torch
import transformers

from mirdask.arrays import Floats
from mirdask.errors import MirdaskError
from mirdask.features.pretrained.architectures import Architecture, BatchSystem
from mirdask.features.pretrained.checkpoint import Checkpoint

# Through these keys a configuration can have transformers fetch kernels, which are code.
_UNSAFE_KEYS = ("_", "attn_implementation", "experts_implementation", "quantization_config")


class Encoder:
    def __init__(
        self, checkpoint: Checkpoint, architecture: Architecture, *, bfloat16: bool
    ) -> None:
        self.architecture = architecture
        self.device = "cuda" if torch.cuda.is_available() else "cpu"
        self.dtype = torch.bfloat16 if bfloat16 else torch.float32
        kind = architecture.kind
        try:
            with _quiet():
                self.extractor = transformers.AutoFeatureExtractor.from_pretrained(
                    checkpoint.folder, trust_remote_code=kind == "foreign"
                )
                self.network = _network(checkpoint, kind, self.dtype).to(self.device).eval()
        except MirdaskError:
            raise
        except Exception as error:
            raise MirdaskError(
                f"Cannot load the model {checkpoint.model} ({type(error).__name__}: "
                f"{str(error).strip()[:300]}). If its files in {checkpoint.folder} are damaged, "
                "download or save them again."
            ) from error

    def frames(self, window: Floats, sample_rate: int, layers: Sequence[int]) -> list[Floats]:
        """(frames, width) for each of `layers`, without the frames that only padding fills."""
        rate, kind = self.extractor.sampling_rate, self.architecture.kind
        if rate != sample_rate:
            window = soxr.resample(window, sample_rate, rate, quality="HQ")
        # One sample too many, and CLAP's extractor would crop at random.
        window = window[: round(self.architecture.window_seconds * rate)]
        inputs = {
            name: values.to(self.device, self.dtype if values.is_floating_point() else None)
            for name, values in self.extractor(
                window, sampling_rate=rate, return_tensors="pt"
            ).items()
        }
        with torch.inference_mode():
            output = self.network(**inputs, output_hidden_states=True)
        states = [state[0] for state in output.hidden_states]
        seconds = len(window) / rate
        if kind == "whisper":
            states = [state[: math.ceil(50 * seconds)] for state in states]
        elif kind == "ast":
            states = [_patches(state, self.network.config, seconds) for state in states]
        elif kind == "clap":
            states = [*(state.flatten(1).T for state in states), output.audio_embeds]
        widths = tuple(state.shape[-1] for state in states)
        if widths != self.architecture.widths:
            raise MirdaskError(
                f"The model's layers have the widths {widths}, but its config.json implies "
                f"{self.architecture.widths}. Choose another model."
            )
        return [np.asarray(states[layer].float().cpu().numpy()) for layer in layers]


def _patches(tokens: Any, config: Any, seconds: float) -> Any:
    """AST has two summary tokens, and then a row of patches in time for each band."""
    bands = (config.num_mel_bins - config.patch_size) // config.frequency_stride + 1
    filled = (round(100 * seconds) - config.patch_size) // config.time_stride + 1
    return tokens[2:].unflatten(0, (bands, -1))[:, :filled].flatten(0, 1)


def _network(checkpoint: Checkpoint, kind: BatchSystem, dtype: Any) -> Any:
    loader, options = transformers.AutoModel, dict[str, Any](trust_remote_code=kind == "foreign")
    if kind != "foreign":
        values = _plain(checkpoint.config())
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
    # transformers makes up what is missing, at random. Only training reads masked_spec_embed.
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


def _plain(config: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _plain(value) if isinstance(value, dict) else value
        for key, value in config.items()
        if not key.startswith(_UNSAFE_KEYS)
    }


@contextmanager
def _quiet() -> Iterator[None]:
    """Without a progress bar, or a report of the decoders and heads that are left out."""
    logging = transformers.logging
    verbosity, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if bars:
            logging.enable_progress_bar()
