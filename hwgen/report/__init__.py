"""The terminal and HTML views of ``report.json``. They read nothing else."""

from hwgen.report.page import render_html
from hwgen.report.terminal import print_summary

__all__ = ["print_summary", "render_html"]
