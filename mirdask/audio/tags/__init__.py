"""Reading a file's tags, such as its artist and genre, from every tag block that it has.

`blocks` finds the blocks and decides their order of precedence. The readers are `id3`, `ape`,
`vorbis` (FLAC and Ogg), `mp4`, `asf` (WMA) and `riff` (WAV and AIFF). `genres` holds the genre
numbers that ID3 and MP4 share.

Conventions:

- A reader yields the (field, value) pairs of one block, in order. If a field has several values,
  each value is a pair of its own. Only the fields of `stream.TAG_FIELDS` are used.
- Bytes of an unknown encoding go through `stream.decode_losslessly`, and `DecodeInfo` repairs them.
- A broken block gives whatever comes before the break. A reader raises nothing but OSError.
"""
