"""pytest-benchmark suites, their baselines, and the script that turns the results into docs."""
