"""Each limit of docs/reference.md refuses its job in a process that may hold only 4 GB."""

import sys

import pytest

from tests.limit_cases import JOBS
from tests.processes import run_python


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts all of a process's data")
@pytest.mark.parametrize("name", JOBS)
def test_a_job_past_its_limit_is_refused_within_4_gb(name):
    message = run_python(f"""
        import resource
        from tests.limit_cases import JOBS
        resource.setrlimit(resource.RLIMIT_DATA, (4 * 10**9, 4 * 10**9))
        job, _ = JOBS[{name!r}]
        try:
            job()
        except ValueError as error:
            print(error)
    """)
    _, remedy = JOBS[name]
    assert remedy in message
