"""What a model's configuration says of its layers and windows. Nothing here needs torch."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from mirdask.errors import UsageError

BatchSystem = Literal["whisper", "waveform", "ast", "clap", "foreign"]

KINDS: dict[str, BatchSystem] = {
    "whisper": "whisper",
    "wav2vec2": "waveform",
    "hubert": "waveform",
    "audio-spectrogram-transformer": "ast",
    "clap": "clap",
    "clap_audio_model": "clap",
}


@dataclass(frozen=True)
class Architecture:
    kind: BatchSystem
    #: Of each layer, from the input of the first block on. CLAP's projection comes last.
    widths: tuple[int, ...]
    window_seconds: float
    #: Estimates, for memory: the weights, and the values that one window's pass holds.
    parameters: float
    activations: float


def architecture_of(config: Mapping[str, Any], model: str, *, trusted: bool) -> Architecture:
    model_type, has_code = config.get("model_type"), "auto_map" in config
    kind = "foreign" if has_code and trusted else KINDS.get(str(model_type))
    if kind is None and has_code:
        raise UsageError(
            f"{model} comes with Python code of its own. If you have read it and trust it, set "
            "features.embedding.trust_remote_code = true."
        )
    if kind is None:
        raise UsageError(
            f"{model} is a model of the type {model_type!r}. Choose an audio encoder of one of "
            f"the types {', '.join(KINDS)}."
        )
    try:
        return _clap(config) if kind == "clap" else _stack(kind, config)
    except (KeyError, TypeError) as error:
        raise UsageError(
            f"The config.json of {model} does not give its layers and widths ({error}). "
            "Save the model again with save_pretrained, or choose another."
        ) from None


def _stack(kind: BatchSystem, config: Mapping[str, Any]) -> Architecture:
    """Transformer blocks of one width."""
    if kind == "whisper":
        width, blocks = config["d_model"], config["encoder_layers"]
        seconds = config.get("max_source_positions", 1500) / 50
        frames, other, front = 50 * seconds, config.get("vocab_size", 51_865) * width, 0.0
    elif kind == "ast":
        width, blocks = config["hidden_size"], config["num_hidden_layers"]
        seconds = config.get("max_length", 1024) / 100
        frames, other, front = 120 * seconds, 0, 0.0
    else:
        width, blocks = config["hidden_size"], config["num_hidden_layers"]
        seconds, frames, other = 10, 750, 10e6
        front = 75e6  # the first convolutions keep 512 channels for every fifth sample
    parameters = 12 * blocks * width**2 + other
    activations = front + (blocks + 24) * frames * width
    return Architecture(kind, (width,) * (blocks + 1), seconds, parameters, activations)


def _clap(config: Mapping[str, Any]) -> Architecture:
    """Each stage but the last doubles the width. A saved configuration may omit its defaults."""
    audio = config.get("audio_config", config)
    first, depths = audio.get("patch_embeds_hidden_size", 96), audio.get("depths", (2, 2, 6, 2))
    stages = [first << stage for stage in range(len(depths))]
    widths = (*stages, stages[-1], config.get("projection_dim", 512))
    parameters = sum(12 * depth * width**2 for depth, width in zip(depths, stages, strict=False))
    return Architecture("clap", widths, 10, parameters, 4096 * first * 64)
