import pytest

from mirdask import UsageError
from mirdask.job.extraction import ExtractionSettings
from mirdask.job.file import load_job, shipped_jobs

TEXT = 'description = "Café"\n[features.mfcc]\ncoefficients = 13\n[train]\nfolds = 3\n'


def test_the_shipped_jobs_are_valid_and_survive_storage():
    names = [
        "catalogue",
        "genre",
        "genre-neural",
        "lee2007",
        "nagathil2010",
        "raposo2015",
        "raposo2015-grid",
    ]
    assert sorted(shipped_jobs()) == names
    for name in names:
        job = load_job(name)
        job.check_comparisons()
        assert ExtractionSettings.parse(job.extraction.as_dict()) == job.extraction


def test_lists_sweep_every_combination():
    segments = load_job("raposo2015-grid").extraction.segments
    assert len(segments) == 3 + 3 * 2 * 2 + 18 * (4 * 3 + 4 + 2)
    one = segments["lsa.overlap=0.5.vocabulary=50.sentence=20.weighting=raw"]
    assert (one.overlap, one.vocabulary, one.sentence, one.weighting) == (0.5, 50, 20, "raw")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings(tmp_path, encoding, newline):
    (tmp_path / "job.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    job = load_job(tmp_path / "job.toml")
    assert (job.extraction.features["mfcc"].coefficients, job.train.folds) == (13, 3)


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        ("[trian]", ["trian", "'train'"]),
        ("[train]\nfold = 3", ["train.fold", "'folds'"]),
        ("[train]\nfolds = 1", ["train.folds", "greater than or equal to 2"]),
        ("[train]\nfolds = true", ["train.folds", "must be a number"]),
        ("[train]\nprotocol = 'hold-out'", ["train.protocol", "'holdout'"]),
        ("[train]\nmodels = ['lda_nn']", ["lda_nn", "'lda-nn'"]),
        ("features = ['mfc']", ["'mfc'", "'mfcc'"]),
        ("features = []", ["features", "at least one"]),
        ("[features.osc]\nalpah = 0.1", ["features.osc.alpah", "'alpha'"]),
        ("[features.osc]\nedges = [0, 20000]", ["features.osc", "holds no bin"]),
        ("[features.mfcc]\ncoefficients = 50", ["features.mfcc", "40 mel bands"]),
        ("[features.omsc]\nwindow = 1000000", ["features.omsc.window", "8192"]),
        ("[segments.short]\nmethod = 'lexrnk'", ["segments.short.method", "'lexrank'"]),
        ("[segments.mmr]\nweighting = ['raw', 'tf-idf']", ["segments.mmr.weighting", "'tfidf'"]),
        ("[segments.'../up']\nmethod = 'end'", ["'../up'", "letters, digits"]),
        ("[analysis]\nhop = 1", ["analysis.hop", "64"]),
        ("[cluster]\nwalltime = 'soon'", ["cluster.walltime"]),
        ("", ["no settings"]),
        ("features = [", ["not valid TOML"]),
    ],
)
def test_an_error_names_the_key_and_the_nearest_choice(tmp_path, text, phrases):
    (tmp_path / "job.toml").write_text(text)
    with pytest.raises(UsageError) as raised:
        load_job(tmp_path / "job.toml")
    assert all(phrase in str(raised.value) for phrase in ["job.toml", *phrases]), raised.value


def test_an_unknown_job_suggests_a_shipped_one():
    with pytest.raises(UsageError, match="Did you mean 'lee2007'"):
        load_job("lee207")


def test_overrides_keep_the_jobs_other_settings():
    job = load_job({"features": {"mfcc": {"coefficients": 5}, "cmm": {}}, "train": {"seed": 7}})
    job = job.with_extraction("osc,mfcc").with_training(folds=3, seed=None)
    assert list(job.extraction.features) == ["mfcc", "osc"]
    assert (job.extraction.features["mfcc"].coefficients, job.train.folds, job.train.seed) == (
        5,
        3,
        7,
    )


def test_comparisons_must_use_what_is_extracted():
    with pytest.raises(UsageError, match="feature_sets cannot hold 'omsc'"):
        load_job("lee2007").with_extraction("mfcc,osc").check_comparisons()


def test_a_flag_is_never_ignored_for_the_jobs_protocol():
    assert load_job("lee2007").with_training(folds=10).train.protocol == "kfold"
    assert load_job("genre").with_training(test_share=0.3).train.protocol == "holdout"
    assert load_job("nagathil2010").with_training(test_share=0.3).train.protocol == "draws"
    with pytest.raises(UsageError, match="--folds needs the protocol kfold"):
        load_job(None).with_training(protocol="holdout", folds=3)


def test_a_blank_queue_is_the_systems_own():
    cluster = load_job({"cluster": {"queue": "", "account": " music "}}).cluster
    assert (cluster.queue, cluster.account) == (None, "music")
