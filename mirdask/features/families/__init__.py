"""The built-in families. `mirdask.features.FAMILIES` gives the name of each.

- Timbre: `mfcc`, `osc`, `hpss`, `motion` and `fado`.
- How timbre and level fluctuate: `omsc`, `cmm`, `cmrare`, `mb_mfcc`, `msa` and `texture`.
- Pitch and rhythm: `harmony`, `key` and `tempo`.
- The file and the recording: `file_metadata` (`tag` and `format`), `loudness` and `fingerprint`.
- A pretrained encoder: `embedding`.

Each class's docstring says what it measures, and lists its columns and settings. The columns are
given without the family's prefix, `i` stands for an index from 0, and `{a,b}_i` stands for every
`a_i` followed by every `b_i`. The methods are explained in the base class, `Family`. The manual's
page on methods has the full references, and the choices made where a paper is unclear.
"""
