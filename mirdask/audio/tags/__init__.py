"""What a file says of itself, from every kind of tag block that a file has.

Conventions: a reader yields the (field, value) pairs of one block, in order, with each value of a
field as a pair of its own. Fields are those of `stream.TAG_FIELDS`. Bytes of an unknown
encoding are escaped as surrogates, for `DecodeInfo` to repair. A broken block gives what comes
before the break; a reader raises nothing but OSError.
"""
