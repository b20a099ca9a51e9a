import tracemalloc


def test_one_long_label_does_not_widen_the_others(cli, file):
    pairs = [f"a{i} b{i}\n" for i in range(3000)]
    paths = [file("".join(["a0 b1\n", *pairs, f"{'x' * 5000} {end}\n"]), f"{end}.txt") for end in ("a0", "a1")]
    cli("compare", *paths)  # which imports what it needs
    tracemalloc.start()
    try:
        cli("compare", *paths)
        assert tracemalloc.get_traced_memory()[1] < 6000 * 5000
    finally:
        tracemalloc.stop()
