"""Entropy over windows and thresholds, beside NumPy's screening and ``entropy_batch``."""

import os
from pathlib import Path

import numpy as np
import pytest

import hyperjax as hj
from benchmarks import numpy_signals

RIVAL = "chunked NumPy"


def sweep(race, name, signals, thresholds, window, step):
    calls = {
        "hyperjax": lambda: hj.signal_table(signals, 3, thresholds, window, step)["entropy"],
        RIVAL: lambda: numpy_signals.entropies(signals, thresholds, window, step),
    }
    windows = (len(signals) - window) // step + 1
    found = race("correlations", f"`signal_table`: {name}, {windows} windows, {len(thresholds)} thresholds", calls)
    assert found["hyperjax"].max() > 1
    np.testing.assert_allclose(found["hyperjax"], found[RIVAL], atol=1e-9, rtol=0)


def test_mouse(race, data):
    path = Path(os.environ["HYPERJAX_DATA"], "mouse-neuron", "mouse_fed_fasted_refed.csv")
    sweep(race, "20 neurons", np.loadtxt(path, delimiter=",")[:, 1:], np.linspace(0.74, 0.98, 25), 300, 25)


@pytest.mark.parametrize("thresholds", [3, 25])
def test_200_variables(race, thresholds):
    rng = np.random.default_rng(0)
    signals = rng.normal(size=(3000, 12)) @ rng.normal(size=(12, 200)) + 0.5 * rng.normal(size=(3000, 200))
    sweep(race, "200 variables", signals, np.linspace(0.88, 0.96, thresholds), 300, 50)
