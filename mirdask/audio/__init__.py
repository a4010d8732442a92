"""Decoding a track into the analysis signal, and writing clips of it.

The *analysis signal* is what families and summarisers read: the track as mono float32 samples at
the job's sample rate. `decode.decode_file` leads from a track's location to that signal:

1. `sources.opening` opens the location as a local file. `sources.downloads` copies a URL to a
   temporary file first, and `sources.unpacking` does the same for a member of an archive.
2. `reading` yields the file's audio as blocks, with the help of these modules:
   - `byte_range` presents any stretch of the file as if it were a whole file.
   - `tags` finds the tag blocks, and reads the artist, the genre and other fields from them.
   - `framing` checks the structure of the file for damage that a decoder would not report.
   - `not_audio` recognises archives, images and error pages that have the name of an audio file.
   - `decoders` turn the bytes into blocks: libsndfile for PCM, and FFmpeg for the rest.
3. `mixer` averages the channels of each block, resamples it, and appends it to a `buffer`, which
   moves to a temporary file if the track is long. `silence` measures the level on the way.
4. `decode` turns what the mixer saw into warnings or a failure, and returns an `Audio`.

When a job needs only a small share of a file, `seeking` replaces steps 2 to 4 and decodes just
the stretches that are read. `excerpts` makes one stretch of an `Audio` a track of its own.
`clips` and `previews` encode spans of a track as audio files.

`stream` holds the types that these modules exchange, and `limits` bounds what a track may cost.
`boxes` and `ogg` parse the structure of MP4, ASF and Ogg files.

Conventions:

- The content decides the format, never the extension.
- Lengths are counted, never taken from a header.
- A file that cannot be used raises `TrackError`. Damage that loses some audio gives a warning.
- A *frame* of an array is one sample of every channel. A frame of a compressed stream or of an
  ID3 tag is the unit that the format itself calls so.
- PyAV (FFmpeg) is imported only where it is needed, so a collection of WAV files never loads it.
"""
