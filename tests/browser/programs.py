"""Programs from outside Python that tests need."""

import os
import shutil

import pytest


def find_program(purpose, *names):
    """The first of `names` on PATH. Without one the test is skipped, except in CI."""
    for name in names:
        if path := shutil.which(name):
            return path
    reason = f"{purpose} need {names[0]} on PATH"
    if os.environ.get("CI", "").lower() not in ("", "0", "false"):
        pytest.fail(f"{reason}, and CI may not skip them", pytrace=False)
    pytest.skip(f"{reason}, so they were NOT run")
