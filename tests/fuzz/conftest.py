"""``HYPERJAX_FUZZ=N`` runs each fuzz test with N seeds, not one."""

import faulthandler
import os

import numpy as np
import pytest

SECONDS = 120  # for one seed, whose inputs are all tiny


@pytest.fixture(params=range(int(os.environ.get("HYPERJAX_FUZZ", "1"))))
def rng(request):
    """A hang in native code cannot be raised from, so it ends the process with a traceback."""
    faulthandler.dump_traceback_later(SECONDS, exit=True, file=2)
    yield np.random.default_rng(request.param)
    faulthandler.cancel_dump_traceback_later()
