import os
import shutil

import pytest


def program(*names):
    """The path of the first of these that is installed. Without one, the test is skipped, or in CI fails."""
    found = next(filter(None, map(shutil.which, names)), None)
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
    return found
