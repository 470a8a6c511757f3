import os
import shutil

import pytest


def require_tool(name):
    """A program's path. Without the program a test is skipped, except in CI, where it fails."""
    if path := shutil.which(name):
        return path
    stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    return stop(f"{name} is not installed")
