"""Learning from a features table: splits, models, scores and the saved model.

This package sees tables, never audio. `mirdask.training.run_training` shows how its sub-packages
work together. Each of them imports only the ones listed before it:

- `data` turns a table into arrays, and reads the target columns.
- `splits` divides the tracks into training and test sides that share no artist or recording.
- `models` fits the built-in models, and freezes each into plain arrays.
- `tasks` holds all that differs between classification, tagging and regression.
- `evaluation` plans a job's comparisons, and scores them on the splits.
- `saved` fits the headline model, stores it, and tests it on another collection.

`intervals` computes confidence intervals, and `neighbours` finds similar tracks.

These conventions hold throughout:

- Features have the shape (tracks, columns), and scores have the shape (tracks, labels).
- The *labels* are what a model gives a score for: its classes, its tags or its measurements.
- The *truth* is what a model should answer: a class code for each track, or (tracks, labels)
  numbers for tagging and regression.
- A *group* is a set of tracks that stays on one side of every split, usually one artist's tracks.
  Classes and groups are integer codes.
- The *headline* is the first comparison of a job. Its model is the one that is saved.
- Whatever is fitted, scaling included, sees only training rows.
"""
