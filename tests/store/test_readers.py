import dask.dataframe
import duckdb
import pandas as pd
import polars as pl
import pytest

import mirdask
from tests.support.audio import write_wav
from tests.support.runs import extract
from tests.support.signals import song

READERS = {
    "pandas": pd.read_parquet,
    "dask": lambda folder: dask.dataframe.read_parquet(folder).compute(),
    "duckdb": lambda folder: duckdb.read_parquet(f"{folder}/*").df(),
    "polars": lambda folder: pl.read_parquet(folder).to_pandas(),
}


@pytest.mark.parametrize("reader", READERS)
def test_other_tools_read_the_folders_directly(reader, music, out):
    write_wav(music / "rock/long.wav", song(7))
    extract(music, out, features="mfcc,omsc")
    table = READERS[reader](out / "features").sort_values("track_id")
    assert table.shape == (7, 10 + 72)
    assert table.omsc_valley_std_0.isna().tolist() == [True] * 6 + [False]
    assert table.mfcc_mean_0.tolist() == mirdask.read_features(out).mfcc_mean_0.tolist()
    assert list(READERS[reader](out / "failures").columns) == ["track_id", "reason", "message"]


def test_the_lazy_frame_equals_the_eager_one(music, tmp_path):
    extract(music, out := tmp_path / "out [1]*")
    eager, lazy = mirdask.read_features(out), mirdask.read_features(out, lazy=True)
    pd.testing.assert_frame_equal(lazy.compute(), eager)
    assert lazy.mfcc_mean_0.sum().compute() == eager.mfcc_mean_0.sum()
    assert list(mirdask.read_features(out, columns=["label"], lazy=True).compute()) == ["label"]
    with pytest.raises(mirdask.UsageError, match="Did you mean 'label'"):
        mirdask.read_features(out, columns=["lable"])
