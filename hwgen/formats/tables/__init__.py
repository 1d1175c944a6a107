"""Users' samples, from arrays and from tables as people really save them."""

from hwgen.formats.tables.arrays import Samples, check_samples
from hwgen.formats.tables.files import read_samples, read_table
from hwgen.formats.tables.table import Table
from hwgen.formats.tables.text import read_text

__all__ = ["Samples", "Table", "check_samples", "read_samples", "read_table", "read_text"]
