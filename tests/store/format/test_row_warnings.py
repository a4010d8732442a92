"""Stored tables hold these texts, so they are spelled out here."""

import pytest

from mirdask import row_warnings


def test_the_stored_texts_stay_as_they_are():
    assert row_warnings.too_short("omsc", 5.9443) == "omsc is null: it needs 5.94 s of audio"
    assert row_warnings.overflowed("my_a") == "some my_a values overflowed and are null"
    assert row_warnings.SILENT_SEGMENT == "the segment is silent"
    assert row_warnings.NOT_COMPUTED == (
        "some values are null: the file could not be processed when they were added"
    )


@pytest.mark.parametrize(
    ("warning", "family", "is_too_short"),
    [
        ("mb_mfcc is null: it needs 1.00 s of audio", "mb_mfcc", True),
        ("some my_a values overflowed and are null", "my_a", False),
        ("every value is null: they need 5.94 s of audio", None, False),
        (row_warnings.NOT_COMPUTED, None, False),
        (row_warnings.SILENT_SEGMENT, None, False),
        ("skipped 3 damaged packets", None, False),
    ],
)
def test_a_warning_is_recognised(warning, family, is_too_short):
    assert row_warnings.family_of(warning) == family
    assert row_warnings.is_too_short(warning) == is_too_short
    assert row_warnings.is_first_release_too_short(warning) == warning.startswith("every")


def test_warnings_go_from_the_audio_over_the_families_to_the_segment():
    expected = [
        "skipped 3 damaged packets",
        row_warnings.overflowed("mfcc"),
        row_warnings.too_short("omsc", 6),
        row_warnings.SILENT_SEGMENT,
    ]
    assert row_warnings.in_extraction_order(expected[::-1] * 2, ["mfcc", "omsc"]) == expected
