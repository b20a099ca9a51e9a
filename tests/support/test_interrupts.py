"""Ctrl-C inside a callback of the garbage collector, where Python drops it."""

import json

from tests.processes import run_python

PRELUDE = """
        import gc, json, signal, sys, threading, time
        from hyperjax._support.interrupts import interruptible, interrupts_kept
        signal.signal(signal.SIGINT, signal.default_int_handler)

        def press_ctrl_c_in_a_collection():
            presses = [signal.SIGINT]
            gc.callbacks.append(lambda phase, info: presses and signal.raise_signal(presses.pop()))
            gc.collect()

        def is_stopped(call):
            try:
                call()
            except KeyboardInterrupt:
                return True
            return False
"""


def test_a_dropped_interrupt_comes_again():
    code = """
        dropped, finished = [], []
        sys.unraisablehook = hook = lambda unraisable: dropped.append(unraisable.exc_type.__name__)

        start = threading.Thread.start  # a busy machine may hold the hook up after it has started its thread
        threading.Thread.start = lambda thread: start(thread) or time.sleep(0.1)

        @interruptible
        def long_job():
            with interrupts_kept():
                press_ctrl_c_in_a_collection()
                for _ in range(3000):
                    time.sleep(0.01)
                finished.append(True)

        class Faulty:
            def __del__(self):
                raise ValueError

        jobs = press_ctrl_c_in_a_collection, long_job, interruptible(press_ctrl_c_in_a_collection)
        stopped = [is_stopped(job) for job in jobs]
        with interrupts_kept():
            Faulty()
        time.sleep(0.1)  # no second interrupt may follow
        print(json.dumps([stopped, finished, dropped, sys.unraisablehook is hook]))
    """
    stopped, finished, dropped, is_restored = json.loads(run_python(PRELUDE + code))
    assert stopped == [False, True, True] and not finished
    assert dropped == ["KeyboardInterrupt", "ValueError"] and is_restored


def test_the_entry_points_that_start_jax():
    """Each is interrupted just as it begins to import JAX."""
    code = """
        import numpy as np, hyperjax as hj

        class Finder:
            def find_spec(self, name, path, target=None):
                if name == "jax":
                    press_ctrl_c_in_a_collection()
                    for _ in range(3000):
                        time.sleep(0.01)
                    sys.exit("the interrupt was lost")

        sys.meta_path.insert(0, Finder())
        data = np.random.default_rng(0).normal(size=(20, 5))
        ring = (np.arange(30)[:, None] + np.arange(3)) % 30
        assert is_stopped(lambda: hj.from_correlations(data, backend="jax"))
        assert is_stopped(lambda: hj.signal_table(data, backend="jax"))
        assert is_stopped(lambda: hj.estimate_entropy(ring, max_exact=0))
    """
    run_python(PRELUDE + code)


def test_the_import_of_jax_is_not_cut_short():
    code = """
        class Finder:
            def find_spec(self, name, path, target=None):
                if name == "jaxlib.xla_client":
                    signal.raise_signal(signal.SIGINT)

        sys.meta_path.insert(0, Finder())
        assert is_stopped(interruptible(lambda: __import__("jax")))
        assert sys.modules["jax"].numpy and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    """
    run_python(PRELUDE + code)
