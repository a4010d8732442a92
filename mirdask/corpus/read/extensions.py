"""What a file's name says of it."""

import os

AUDIO_EXTENSIONS = frozenset(
    """.3gp .aac .ac3 .adts .aif .aifc .aiff .alac .amr .ape .asf .au .bwf .caf .dff .dsf .dts .eac3
    .flac .m4a .m4b .mka .mlp .mp+ .mp1 .mp2 .mp3 .mp4 .mpa .mpc .mpga .mpp .oga .ogg .oma .opus .ra
    .rf64 .rm .shn .snd .sph .spx .tak .thd .tta .voc .w64 .wav .wave .weba .webm .wma
    .wv""".split()  # noqa: SIM905
)
_SYSTEM_FOLDERS = ("__macosx", "@eadir", "$recycle.bin", "#recycle", "system volume information")


def extension_of(name: str) -> str:
    return os.path.splitext(name)[1].lower()


def names_audio(cell: str) -> bool:
    return "." in cell and extension_of(cell.strip().strip('"')) in AUDIO_EXTENSIONS


def is_clutter(name: str) -> bool:
    # "...And Justice for All" is an album, not a hidden folder.
    return (name[:1] == "." and name[1:2] != ".") or name.lower() in _SYSTEM_FOLDERS
