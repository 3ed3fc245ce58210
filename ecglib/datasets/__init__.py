"""Real and simulated cohorts: downloading them, loading them and running an analysis on them."""

from ecglib.datasets._folders import MissingData, cache_dir, data_dir, find_record

__all__ = ["MissingData", "cache_dir", "data_dir", "find_record"]
