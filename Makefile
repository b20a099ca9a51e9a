# Each target sets up what it needs, in .venv.
BIN = .venv/bin

JOBS ?= 2
CUDA = kernels/cuda
FLAGS = --log-level=WARNING -DPython_EXECUTABLE="$(CURDIR)/$(BIN)/python"
CONFIGURE = $(BIN)/cmake -S kernels/native $(FLAGS)
# The states that clang's static analyser may explore in one function. This is its default; .ci/run uses fewer.
ANALYSER_NODES ?= 225000
TIDY = $(BIN)/clang-tidy --quiet $(addprefix --extra-arg=,-Xclang -analyzer-config -Xclang max-nodes=$(ANALYSER_NODES))
SANITIZED_TESTS = tests/kernels/test_native.py tests/engine/test_routes.py tests/measures/test_distances.py tests/fuzz -k "not superlu and not jax and not math_sx"

$(BIN)/pytest: pyproject.toml $(wildcard kernels/native/CMakeLists.txt kernels/native/*/*)
	python3 -m venv .venv
	HYPERJAX_REQUIRE_NATIVE=1 $(BIN)/python -m pip install -q -e ".[dev]"
	touch $@

.PHONY: test lower-bounds gpu-compiler lint docs sanitize aarch64 wheels notebooks benchmarks

test: $(BIN)/pytest
	$(BIN)/pytest -n 2

# The tests, with each dependency of the library and of its extras at the oldest version that pyproject.toml allows.
# A newer pyparsing or pandas warns of the calls of those old versions, and the tests make that an error.
LOWER = build/lower-bounds
LOWER_TESTS ?= tests
lower-bounds: $(BIN)/pytest
	$(BIN)/python -m pip install -q uv
	$(BIN)/uv venv -q --clear --python python3.11 $(LOWER)
	$(BIN)/uv pip compile -q pyproject.toml --python $(LOWER) --no-deps --resolution lowest-direct \
		--extra plot --extra parquet --extra excel --extra mesh --extra dask -o $(LOWER)/oldest.txt
	HYPERJAX_REQUIRE_NATIVE=1 $(BIN)/uv pip install -q --python $(LOWER) -c $(LOWER)/oldest.txt ".[dev]" "pyparsing<3.3" "pandas<3"
	$(LOWER)/bin/pytest -n $(JOBS) $(LOWER_TESTS)

# XLA's compiler for GPUs, which needs no device. It stays out of .venv, where JAX would look for one.
gpu-compiler: $(BIN)/pytest
	version=$$($(BIN)/python -c "import jaxlib; print(jaxlib.__version__)"); \
		$(BIN)/python -m pip install -q --upgrade --no-deps --target build/gpu \
		jax-cuda13-plugin==$$version jax-cuda13-pjrt==$$version

lint: $(BIN)/pytest
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	MYPYPATH=kernels $(BIN)/mypy --strict --follow-imports=silent tests/typing/client.py
	PYTHONPATH=kernels $(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror $(wildcard kernels/native/*/*.[ch]pp $(CUDA)/*.[ch]pp $(CUDA)/*.cu $(CUDA)/*/*)
	$(CONFIGURE) -B build/lint -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
	printf '%s\n' kernels/native/*/*.cpp | xargs -n 1 -P $(JOBS) $(TIDY) -p build/lint
	$(BIN)/cmake -S $(CUDA) -B build/lint-cuda $(FLAGS) -DHYPERJAX_EMULATOR=ON -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
	printf '%s\n' $(CUDA)/*.cpp $(CUDA)/*.cu $(CUDA)/*/*.cpp | xargs -n 1 -P $(JOBS) $(TIDY) -p build/lint-cuda

# The native tests and the fuzzers, under 4 GB, on kernels built with AddressSanitizer and UndefinedBehaviorSanitizer.
# It needs GCC on Linux. Python itself never frees all its memory, so the leak check is off.
sanitize: $(BIN)/pytest
	$(CONFIGURE) -B build/sanitize -DHYPERJAX_SANITIZE=ON -DCMAKE_CXX_COMPILER=g++
	$(BIN)/cmake --build build/sanitize -j $(JOBS)
	LD_PRELOAD="$$(g++ -print-file-name=libasan.so) $$(g++ -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:hard_rss_limit_mb=4096 \
		$(BIN)/pytest -p tests.sanitized --capture=sys $(SANITIZED_TESTS)

docs: $(BIN)/pytest
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict --quiet

# One wheel for each of PYTHONS, in dist/. Release wheels come from cibuildwheel, for an older C library.
PYTHONS ?= python3.11 python3.12 python3.13
wheels: $(BIN)/pytest
	$(BIN)/python -m pip install -q uv auditwheel patchelf
	rm -rf build/wheels
	for python in $(PYTHONS); do \
		HYPERJAX_REQUIRE_NATIVE=1 HYPERJAX_CUDA=0 $(BIN)/uv build -q --wheel --python $$python -o build/wheels || exit 1; \
	done
	PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair -w dist build/wheels/*.whl

aarch64: $(BIN)/pytest
	.ci/aarch64

notebooks: $(BIN)/pytest
	PATH="$(CURDIR)/$(BIN):$$PATH" python notebooks/run.py --save

benchmarks: $(BIN)/pytest
	$(BIN)/python -m benchmarks.report --full $(if $(DEVICE),--device $(DEVICE))
