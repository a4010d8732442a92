"""The saved model: fitting it, its file, and testing it on another collection.

- `fitting` fits the headline's model on all its tracks, and `calibration` sets its confidence.
- `saved_model` is that model with its extraction settings. It answers, and is stored and loaded.
- `footprint` is what the model remembers of its training tracks.
- `transfer` scores the model on another collection.
- `diagnostics` computes what the report shows about the headline's tracks.
"""
