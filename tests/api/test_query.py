import json

import pytest

from mirdask import UsageError
from mirdask.report.formats import FORMATS
from mirdask.store.sql import run_query


def printed(out, sql, form="json"):
    with run_query(out, sql) as (header, rows):
        return "\n".join(FORMATS[form](header, rows))


@pytest.mark.parametrize("name", ["dataset", "datasets", "tables", "sql", "out", "connection"])
def test_python_variables_are_no_tables(trained, name):
    with pytest.raises(UsageError, match=f"{name} does not exist"):
        printed(trained, f'select * from "{name}"')


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (f"{2**128 - 1}::uhugeint", 2**128 - 1),
        (f"'{-(2**127)}'::hugeint", -(2**127)),
        (f"'{10**50}'::varint", 10**50),
        (f"[{{'n': {2**128 - 1}::uhugeint}}]", [{"n": str(2**128 - 1)}]),
        ("sum(channels // channels)", 24),
        ("'101'::bit", "101"),
        ("interval 90 seconds", "00:01:30"),
        ("'infinity'::date", "infinity"),
        ("0.1::float", 0.1),
    ],
)
def test_results_keep_their_values(trained, expression, value):
    sql = f"select distinct {expression} as v, null::uhugeint as v from features"
    assert json.loads(printed(trained, sql)) == [{"v": value, "v_1": None}]


@pytest.mark.parametrize("form", FORMATS)
def test_every_type_that_duckdb_has_can_be_printed(trained, form):
    assert str(2**128 - 1) in printed(trained, "from test_all_types()", form)


def test_converted_results_keep_their_order(trained):
    sql = "select i::uhugeint as n from range(300000) t(i) order by -i"
    assert printed(trained, sql, "csv").split()[1:] == [str(n) for n in range(299_999, -1, -1)]
