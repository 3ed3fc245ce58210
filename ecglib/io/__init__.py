"""Files in, Record out; tables out as CSV (lesson 08)."""

from ecglib.io._export import write_table
from ecglib.io._read import inspect, read
from ecglib.io._settle import Inspection

__all__ = ["Inspection", "inspect", "read", "write_table"]
