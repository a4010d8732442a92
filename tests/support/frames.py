"""Feature tables made up from random numbers."""

import numpy as np
import pandas as pd


def frame(*, classes=3, artists=8, tracks=4, genre=1.0, artist=0.0, columns=20, seed=0):
    """`genre` and `artist` say how far each moves a track's features, in units of the noise."""
    random, rows = np.random.default_rng(seed), []
    for code in range(classes):
        centre = genre * random.standard_normal(columns)
        for number in range(artists):
            sound = centre + artist * random.standard_normal(columns)
            for take in range(tracks):
                values = sound + random.standard_normal(columns)
                names = {"label": f"genre{code}", "artist": f"band {code}.{number}"}
                features = {f"mfcc_mean_{at}": value for at, value in enumerate(values)}
                rows.append({"track_id": f"{code}/{number}/{take}", **names, **features})
    return pd.DataFrame(rows)


def features_of(table):
    return table.filter(like="mfcc_").to_numpy()
