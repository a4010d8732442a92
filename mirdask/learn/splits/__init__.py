"""Dividing tracks into training and test sides.

- `recordings` finds the tracks that are copies or excerpts of one recording.
- `groups` decides which tracks stay on one side: those of a recording, and usually of an artist.
- `protocols` makes seeded random splits that keep the groups whole.
- `published` reads a split that a column of the table gives.
- `schemes` puts the splits together with the grouping that they respect.

An argument called `rows` lists the dataset's usable tracks. Classes, groups and splits are all
indexed by position in that list.
"""
