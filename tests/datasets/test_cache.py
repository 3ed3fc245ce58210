from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from ecglib import distribution_parameters
from ecglib.datasets import _cache, cache_dir, cached, cached_each
from ecglib.papers import published


def test_values_that_print_alike_have_different_keys():
    long = np.zeros(5000)
    values = [1, 1.0, True, "1", [1], (1,), {1: 1}, long, np.where(np.arange(5000) == 2500, 1, 0.0)]
    assert len({_cache.digest(value) for value in values}) == len(values)
    with pytest.raises(_cache.NotCacheable):
        _cache.digest([pd.Series(long)])


def test_plain_tables_come_back_as_they_were(tmp_path):
    table = pd.DataFrame(
        {
            "single": np.float32([1.5, np.nan]),
            "text": ["-aVR", ""],
            "objects": pd.Series(["a", "a"], dtype=object),
            "flag": [True, False],
            "time": pd.to_timedelta([1, 2], "s"),
        }
    )
    tables = [table, table[:0], table[["text"]], pd.DataFrame()]
    assert _cache.store(tmp_path / "entry", "code", tables) == ""
    for copy, original in zip(_cache.load(tmp_path / "entry", "code"), tables, strict=True):
        assert_frame_equal(
            copy, original, check_exact=True, check_column_type=len(copy.columns) > 0
        )
    assert _cache.load(tmp_path / "entry", "other code") is None


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"x": [(1, 2)]}),
        pd.DataFrame({"x": [np.zeros(2)]}),
        pd.DataFrame({"x": ["a", None]}),
        pd.DataFrame({"x": pd.Categorical(["a"], ["b", "a"])}),
        pd.DataFrame({"x": [1]}, index=[5]),
        pd.DataFrame({7: [1]}),
    ],
)
def test_a_table_that_would_change_is_not_stored(table, tmp_path):
    assert "only plain tables" in _cache.store(tmp_path / "entry", "code", [table])
    assert not (tmp_path / "entry").exists()


def test_readers_never_see_half_an_entry(tmp_path):
    path = tmp_path / "shared" / "entry"

    def write_and_read(number):
        # Windows refuses a write while another thread has the file open.
        refused = _cache.store(path, "code", [pd.DataFrame({"x": np.full(50_000, number)})])
        return None if refused else _cache.load(path, "code")

    with ThreadPoolExecutor(4) as pool:
        seen = [tables[0] for tables in pool.map(write_and_read, range(24)) if tables]
    assert seen and all(len(table) == 50_000 and table["x"].nunique() == 1 for table in seen)
    assert list(path.parent.iterdir()) == [path]


def test_a_papers_result_is_kept_until_its_code_changes(monkeypatch):
    table = cached(published, "loop_slopes")
    monkeypatch.setattr(pd, "read_csv", lambda *_, **__: table[:1])
    assert_frame_equal(cached(published, "loop_slopes"), table)
    monkeypatch.setattr(published, "__kwdefaults__", {"edited": True})
    assert len(cached(published, "loop_slopes")) == 1


def test_a_notebook_function_is_called_afresh():
    assert [cached(lambda n=n: pd.DataFrame({"n": [n]})).n[0] for n in (1, 2)] == [1, 2]
    assert not cache_dir().exists()


def test_several_calls_keep_their_order_and_share_single_calls_entries(tmp_path, monkeypatch):
    monkeypatch.setenv("ECGLIB_CACHE", str(tmp_path))
    calls = [(np.random.default_rng(seed).normal(size=60),) for seed in range(3)]
    cached(distribution_parameters, *calls[1], median_beats=5)
    found = cached_each(distribution_parameters, calls, median_beats=5)
    for table, call in zip(found, calls, strict=True):
        assert_frame_equal(table, distribution_parameters(*call, median_beats=5))
    assert len(list(tmp_path.rglob("*.zip"))) == 3
