"""The signal processing under the families: series, and pure functions of arrays.

- `mel`: power in mel bands, and MFCCs.
- `octaves`: the peak, contrast and energy of octave bands.
- `cepstra`: the cepstral modulation spectrum of `cmm` and `cmrare`.
- `onsets`: onset curves and their periodicity, for `tempo`.
- `pitches`: the pitch classes of spectral peaks and the tuning, for `key`.
- `meter`: measurements of a file's own channels, for `loudness`.

A series is a frozen dataclass with a `grid` and a method `reduce`; see `analysis.Series`.
"""
