"""The decoders, which turn the bytes of a file into blocks of audio.

- `pcm` reads uncompressed WAV, AIFF and AU files through libsndfile, in order or by seeking.
- `ffmpeg` reads all other formats through PyAV, and `ffmpeg_seek` seeks in FLAC, ALAC and MP3.
  Both open the file with `ffmpeg_container`, and decode its packets with `ffmpeg_frames`.
- `bitstream_detect` notices that decoded samples are really a compressed stream, such as DTS, and
  `bitstream_decode` decodes that stream.

Conventions: a decoder yields `Block`s with the file's own sample rate, channels and number type.
It records the codec, tags and warnings in the `DecodeInfo` that it is given. Importing the
`ffmpeg` modules or `bitstream_decode` loads FFmpeg, so other modules import them late.
"""
