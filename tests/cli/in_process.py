"""The ``hwgen`` command in this process, which has its imports behind it."""

import contextlib
import io
import os
import subprocess
import sys
import warnings
from unittest import mock

import pytest

from hwgen.cli.main import main


def call(*arguments, cwd=None, env=None):
    """As ``subprocess.run`` gives it. An exception that would be a traceback is raised."""
    words, out, err = ["hwgen", *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", words),
        mock.patch.dict(os.environ, env or {}, clear=env is not None),
        mock.patch("signal.signal"),
        contextlib.chdir(cwd or "."),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return subprocess.CompletedProcess(words, ended.value.code or 0, out.getvalue(), err.getvalue())


def run(*arguments, status=0, **surroundings):
    done = call(*arguments, **surroundings)
    assert done.returncode == status, done.stderr
    return done
