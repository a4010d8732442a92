"""What a model's configuration says of its layers and windows. Nothing here needs torch."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from mirdask.errors import UsageError

#: How an encoder is loaded and read. A "waveform" encoder takes samples instead of a spectrogram,
#: and a "remote_code" encoder is defined by Python files that come with it.
EncoderKind = Literal["whisper", "waveform", "ast", "clap", "remote_code"]

#: The kind of each `model_type` that transformers itself defines and mirdask can run.
KINDS: dict[str, EncoderKind] = {
    "whisper": "whisper",
    "wav2vec2": "waveform",
    "hubert": "waveform",
    "audio-spectrogram-transformer": "ast",
    "clap": "clap",
    "clap_audio_model": "clap",
}

#: The frames a second in Whisper's layers, and in the spectrogram that AST cuts into patches.
WHISPER_FRAME_RATE = 50
AST_FRAME_RATE = 100


@dataclass(frozen=True)
class Architecture:
    """What mirdask must know of an encoder before loading it, to name columns and plan memory."""

    kind: EncoderKind
    #: The width of each layer, starting with the input of the first block. CLAP's projection is
    #: last.
    widths: tuple[int, ...]
    #: How much audio the encoder takes at a time.
    window_seconds: float
    #: An estimate of the number of weights, for planning memory.
    parameters: float
    #: An estimate of the number of values in memory while one window is encoded.
    activations: float


def architecture_of(config: Mapping[str, Any], model: str, *, trusted: bool) -> Architecture:
    """Describe a model from its config.json, or raise `UsageError` if mirdask cannot run it.

    `model` names it in messages. A model's own Python code is used only if the user has `trusted`
    it. Without that trust, a model of a known type runs on transformers' code.
    """
    model_type = config.get("model_type")
    has_code = "auto_map" in config
    kind = "remote_code" if has_code and trusted else KINDS.get(str(model_type))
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
        return _clap(config) if kind == "clap" else _transformer(kind, config)
    except (KeyError, TypeError) as error:
        raise UsageError(
            f"The config.json of {model} does not give its layers and widths ({error}). "
            "Save the model again with save_pretrained, or choose another."
        ) from None


def _transformer(kind: EncoderKind, config: Mapping[str, Any]) -> Architecture:
    """Describe an encoder that is a stack of transformer blocks of one width."""
    other_parameters = 0.0  # the weights outside the blocks
    front_activations = 0.0  # the values before the first block
    if kind == "whisper":
        width, blocks = config["d_model"], config["encoder_layers"]
        seconds = config.get("max_source_positions", 1500) / WHISPER_FRAME_RATE
        frames = WHISPER_FRAME_RATE * seconds
        other_parameters = config.get("vocab_size", 51_865) * width
    elif kind == "ast":
        width, blocks = config["hidden_size"], config["num_hidden_layers"]
        seconds = config.get("max_length", 1024) / AST_FRAME_RATE
        frames = 120 * seconds  # twelve bands of ten patches a second
    else:
        width, blocks = config["hidden_size"], config["num_hidden_layers"]
        seconds = 10
        frames = 750
        other_parameters = 10e6
        front_activations = 75e6  # the first convolutions keep 512 channels for every fifth sample
    return Architecture(
        kind,
        widths=(width,) * (blocks + 1),
        window_seconds=seconds,
        parameters=_block_parameters(blocks, width) + other_parameters,
        activations=front_activations + (blocks + 24) * frames * width,
    )


def _clap(config: Mapping[str, Any]) -> Architecture:
    """Describe CLAP's audio encoder, in which each stage but the last doubles the width.

    A saved configuration may omit the values that are transformers' defaults.
    """
    audio = config.get("audio_config", config)
    first_width = audio.get("patch_embeds_hidden_size", 96)
    depths = audio.get("depths", (2, 2, 6, 2))
    stage_widths = [first_width << stage for stage in range(len(depths))]
    return Architecture(
        "clap",
        widths=(*stage_widths, stage_widths[-1], config.get("projection_dim", 512)),
        window_seconds=10,
        parameters=sum(map(_block_parameters, depths, stage_widths)),
        activations=4096 * first_width * 64,
    )


def _block_parameters(blocks: int, width: int) -> int:
    """Estimate the weights of transformer blocks: 4 squares for attention, and 8 for the rest."""
    return 12 * blocks * width**2
