"""Gives every process that a test starts a time limit."""

import functools
import subprocess

import pytest


@pytest.fixture(autouse=True)
def limit_the_children(monkeypatch):
    for name in ("run", "check_output"):
        monkeypatch.setattr(subprocess, name, functools.partial(getattr(subprocess, name), timeout=600))
