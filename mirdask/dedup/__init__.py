"""Finding the tracks that hold the same recording.

There are two methods. Fingerprints find copies and excerpts, and say where they overlap:

- `fingerprint_index` proposes pairs of tracks whose fingerprints share some keys.
- `fingerprint_match` compares each proposed pair word by word.
- `by_fingerprint` runs both steps on a table, and chooses the better copy of each pair.

`by_features` needs no fingerprints. It finds whole copies by their nearly equal feature values,
and training uses it to keep the copies of a recording on one side of every split.

A fingerprint is computed by the family `fingerprint`. It has a *word* of 32 bits for every `STEP`
frames, and words are compared. It also has *keys*, which are the words at the moments of greatest
change, and keys are looked up. A *blank* word stands for silence or a steady tone. A *shift* says
where the second track of a pair starts within the first, and is negative if it starts earlier.
"""
