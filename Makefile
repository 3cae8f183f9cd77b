# Shortcuts around CMake. Each installs the Debian packages that it needs, unless the environment of
# environment.yml is active.
BUILD ?= build
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
PREFIX ?= /usr/local
in_conda := $(if $(CONDA_PREFIX),$(wildcard $(CONDA_PREFIX)/include/armadillo))
PYTHON ?= $(if $(in_conda),$(CONDA_PREFIX)/bin/python,/usr/bin/python3)

packages = $(if $(in_conda),true,.ci/install-packages)
with_python = -DTWOFILTER_PYTHON=ON -DPython_EXECUTABLE=$(PYTHON)
configure = cmake -S . -B $(BUILD) -G Ninja --log-level=WARNING -DTWOFILTER_QUICK_BUILD=$(quick) \
  $(CMAKE_FLAGS)
compile = cmake --build $(BUILD) -j $(JOBS)
quick = OFF
targets = twofilter_program $(if $(findstring TWOFILTER_C=OFF,$(CMAKE_FLAGS)),,twofilter_c)

.PHONY: all python demo test test-cpp test-python bench bench-avx2 bench-peers docs tutorial accuracy peers deb wheel bundled-wheel install lint clean

all:
	@$(packages) build
	$(configure)
	$(compile) --target $(targets)

python:
	@$(packages) build python
	$(configure) $(with_python)
	$(compile) --target twofilter_python
	@echo "Use it with PYTHONPATH=$(BUILD)/python $(PYTHON)"

# It takes nothing away from a full build that is there.
demo: quick = $(if $(shell grep -s QUICK_BUILD:BOOL=OFF $(BUILD)/CMakeCache.txt),OFF,ON)
demo: targets = twofilter_program
demo: all
	$(BUILD)/twofilter simulate sim/scenarios/harbour.toml --output $(BUILD)/demo
	$(BUILD)/twofilter smooth $(BUILD)/demo/measurements.csv --covariance full \
	  --output $(BUILD)/demo/smoothed.csv --plot $(BUILD)/demo/track.html
	$(BUILD)/twofilter score $(BUILD)/demo/smoothed.csv --truth $(BUILD)/demo/truth.csv
	@echo "Open $(BUILD)/demo/track.html in a browser."

test: test-cpp test-python

test-python: all python
	@$(packages) python-test
	PYTHONPATH=$(BUILD)/python PYTHONDONTWRITEBYTECODE=1 TWOFILTER=$(BUILD)/twofilter \
	  $(PYTHON) -m pytest -q -p no:cacheprovider tests/python tests/released

test-cpp:
	@$(packages) build test
	$(configure) -DTWOFILTER_TESTS=ON
	$(compile)
	ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure

bench: export OPENBLAS_NUM_THREADS = 1
bench: python
	@$(packages) build bench
	$(configure) -DTWOFILTER_BENCHMARKS=ON
	$(compile) --target twofilter_bench twofilter_program
	$(BUILD)/bench/twofilter_bench ratios $(BUILD)/bench/ratios.json
	$(BUILD)/bench/twofilter_bench cliffs
	$(BUILD)/bench/twofilter_bench long
	$(BUILD)/bench/twofilter_bench conversions
	$(BUILD)/bench/twofilter_bench streams
	$(BUILD)/bench/twofilter_bench tracking
	$(BUILD)/bench/twofilter_bench modes
	$(BUILD)/bench/twofilter_bench nonlinear
	$(BUILD)/bench/twofilter_bench nonlinear-memory
	$(PYTHON) bench/files.py $(BUILD)/twofilter
	$(PYTHON) bench/inertial.py $(BUILD)/twofilter
	PYTHONPATH=$(BUILD)/python $(PYTHON) -B bench/python_batch.py
	PYTHONPATH=$(BUILD)/python $(PYTHON) -B bench/sarima.py
	PYTHONPATH=$(BUILD)/python $(PYTHON) -B bench/learning.py
	PYTHONPATH=$(BUILD)/python $(PYTHON) -B bench/surveillance.py

# Both sides with AVX2 alone, also on a processor that has AVX-512.
bench-avx2:
	$(MAKE) bench BUILD=$(BUILD)/avx2 CMAKE_FLAGS="$(CMAKE_FLAGS) -DTWOFILTER_AVX512=OFF"

bench-peers: python
	.ci/peer-environment $(BUILD)/speed-environment $(PYTHON) statsmodels filterpy pykalman \
	  stonesoup jax 'jaxlib=*=cpu*'
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=$(BUILD)/python $(BUILD)/speed-environment/bin/python -B \
	  bench/python_peers.py

docs: python
	@$(packages) docs
	PYTHONPATH=$(BUILD)/python PYTHONDONTWRITEBYTECODE=1 $(PYTHON) docs/site/build.py $(BUILD)/site

FIGURES ?= docs/figures
tutorial: python
	@$(packages) docs
	PYTHONPATH=$(BUILD)/python $(PYTHON) -B docs/site/draw_tutorial.py $(FIGURES)

accuracy: all
	$(PYTHON) bench/accuracy.py $(BUILD)/twofilter

peers: all python
	.ci/check-peers $(BUILD) $(PYTHON)

deb: all
	@$(packages) packages
	cpack --config $(BUILD)/CPackConfig.cmake -B $(BUILD)/packages

wheel: python
	@$(packages) packages
	TWOFILTER_BUILD_DIR=$(BUILD) $(PYTHON) -m pip wheel . --quiet --no-build-isolation --no-deps \
	  --wheel-dir $(BUILD)/packages

# In the environment of environment.yml, on Linux.
bundled-wheel: override CMAKE_FLAGS += -DTWOFILTER_STATIC_RUNTIME=ON
bundled-wheel: wheel
	$(PYTHON) -m auditwheel repair --strip --wheel-dir $(BUILD)/packages/bundled \
	  $(BUILD)/packages/twofilter-*-linux_*.whl

install: all
	cmake --install $(BUILD) --prefix $(PREFIX)

lint:
	.ci/lint

clean:
	rm -rf $(BUILD)
