"""Telling from a file's name whether it is audio, or something to skip."""

import os

AUDIO_EXTENSIONS = frozenset(
    """.3gp .aac .ac3 .adts .aif .aifc .aiff .alac .amr .ape .asf .au .bwf .caf .dff .dsf .dts .eac3
    .flac .m4a .m4b .mka .mlp .mp+ .mp1 .mp2 .mp3 .mp4 .mpa .mpc .mpga .mpp .oga .ogg .oma .opus .ra
    .rf64 .rm .shn .snd .sph .spx .tak .thd .tta .voc .w64 .wav .wave .weba .webm .wma
    .wv""".split()  # noqa: SIM905
)
_SYSTEM_FOLDERS = ("__macosx", "@eadir", "$recycle.bin", "#recycle", "system volume information")


def extension_of(name: str) -> str:
    """Return the last extension of a name, in lower case and with its dot, or ""."""
    return os.path.splitext(name)[1].lower()


def has_audio_extension(text: str) -> bool:
    """Tell whether a name or a cell ends in an audio extension, ignoring spaces and quotes."""
    return "." in text and extension_of(text.strip().strip('"')) in AUDIO_EXTENSIONS


def is_hidden(name: str) -> bool:
    """Tell whether a file or folder is hidden or belongs to the system, as `__MACOSX` does.

    A hidden name starts with exactly one dot: `...And Justice for All` is an album.
    """
    if name.startswith(".") and not name.startswith(".."):
        return True
    return name.lower() in _SYSTEM_FOLDERS
