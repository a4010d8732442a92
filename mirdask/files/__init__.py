"""Access to local files, URLs and the members of containers, for every other package.

- `urls` tells URLs from local paths.
- `filesystems` turns a URL into an fsspec file system.
- `retries` repeats a request to remote storage after a transient failure.
- `members` names a file inside a container, and opens containers.
- `access` describes, lists, reads and writes files, whether they are local or remote.

Conventions:

- A *location* is a string that says where a file is: an absolute local path, a URL, or a
  `Member.location`. A URL may hold credentials, so a location passes through `shown` or `redact`
  before it is stored or put into a message.
- A *container* is a file that holds audio files: a zip or tar archive, or a Parquet file with a
  column of audio bytes. A *member* is one of the files in it.
- A *chain* is fsspec's way to write one URL inside another, such as `zip://rock/1.mp3::all.zip`.
- fsspec is imported only when a URL is opened, and Arrow only to decompress zstd.
"""
