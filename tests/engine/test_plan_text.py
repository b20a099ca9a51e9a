"""How a plan prints."""

import hyperjax as hj


def test_a_plan_shows_no_misleading_zero():
    step = hj.Step("band", "cpu", rows=900, blocks=1, shifts=0, seconds=2e-6, memory=1024)
    header, row, total, _ = str(hj.Plan((step,), known=0, reason="none")).splitlines()
    assert header.startswith("route")
    assert row.split() == ["band", "cpu", "1", "900", "-", "<", "1", "ms", "1", "KiB"]
    assert "< 1 ms" in total
    assert str(hj.explain([(0, 1, 2)])).startswith("Singular values that are known without solving a block: 3.")
