"""How the settings that a run asks for differ from a table's."""

from mirdask.job.extraction import ExtractionSettings


def settings(**sections):
    return ExtractionSettings.parse(sections)


def user_function(code="mine.py:level", digest="a1", **options):
    return settings(features={"level": {"code": code, "digest": digest, "options": options}})


def test_families_and_segments_are_new_changed_or_absent():
    stored = settings(features="mfcc,osc,cmm", segments="full")
    wanted = settings(features={"mfcc": {"coefficients": 5}, "osc": {}}, segments="full,middle")
    comparison = wanted.compared_with(stored)
    assert comparison.new == [("segments", "middle")]
    assert comparison.changed == [("features", "mfcc")]
    assert comparison.absent == [("features", "cmm")]
    assert wanted.differences(stored) == [
        "features.mfcc.coefficients is 5 but the table has 20",
        "features.cmm is in the table but not asked for",
        "segments.middle is asked for but not in the table",
    ]


def test_user_code_is_compared_by_digest_and_options_and_not_by_path():
    stored = user_function(gain=1)
    assert user_function("moved/mine.py:level", gain=1).differences(stored) == []
    assert user_function(gain=2).differences(stored) == [
        "features.level.gain is 2 but the table has 1"
    ]
    assert user_function(digest="b2", gain=2).differences(stored) == [
        "the code of features.level has changed"
    ]
