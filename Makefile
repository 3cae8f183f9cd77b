# Shortcuts around CMake. Each installs the Debian packages that it needs.
BUILD ?= build
JOBS ?= $(shell nproc)
PREFIX ?= /usr/local
PYTHON ?= /usr/bin/python3

with_python = -DTWOFILTER_PYTHON=ON -DPython_EXECUTABLE=$(PYTHON)
configure = cmake -S . -B $(BUILD) -G Ninja --log-level=WARNING $(CMAKE_FLAGS)
compile = cmake --build $(BUILD) -j $(JOBS)

.PHONY: all python demo test test-cpp test-python bench deb wheel install lint clean

all:
	@.ci/install-packages build
	$(configure)
	$(compile) --target twofilter_program

python:
	@.ci/install-packages build python
	$(configure) $(with_python)
	$(compile) --target twofilter_python
	@echo "Use it with PYTHONPATH=$(BUILD)/python $(PYTHON)"

demo: all
	$(BUILD)/twofilter simulate sim/scenarios/harbour.toml --output $(BUILD)/demo
	$(BUILD)/twofilter smooth $(BUILD)/demo/measurements.csv --covariance full \
	  --output $(BUILD)/demo/smoothed.csv --plot $(BUILD)/demo/track.html
	$(BUILD)/twofilter score $(BUILD)/demo/smoothed.csv --truth $(BUILD)/demo/truth.csv
	@echo "Open $(BUILD)/demo/track.html in a browser."

test: test-cpp test-python

test-python: all python
	@.ci/install-packages python-test
	PYTHONPATH=$(BUILD)/python PYTHONDONTWRITEBYTECODE=1 TWOFILTER=$(BUILD)/twofilter \
	  $(PYTHON) -m pytest -q -p no:cacheprovider tests/python tests/released

test-cpp:
	@.ci/install-packages build test
	$(configure) -DTWOFILTER_TESTS=ON
	$(compile)
	ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure

bench: export OPENBLAS_NUM_THREADS = 1
bench: python
	@.ci/install-packages build bench
	$(configure) -DTWOFILTER_BENCHMARKS=ON
	$(compile) --target twofilter_bench twofilter_program
	$(BUILD)/bench/twofilter_bench ratios $(BUILD)/bench/ratios.json
	$(BUILD)/bench/twofilter_bench long
	$(BUILD)/bench/twofilter_bench conversions
	$(BUILD)/bench/twofilter_bench streams
	$(BUILD)/bench/twofilter_bench tracking
	$(BUILD)/bench/twofilter_bench modes
	$(PYTHON) bench/files.py $(BUILD)/twofilter
	PYTHONPATH=$(BUILD)/python $(PYTHON) -B bench/python_batch.py
	PYTHONPATH=$(BUILD)/python $(PYTHON) -B bench/sarima.py

deb: all
	@.ci/install-packages packages
	cpack --config $(BUILD)/CPackConfig.cmake -B $(BUILD)/packages

wheel: python
	@.ci/install-packages packages
	TWOFILTER_BUILD_DIR=$(BUILD) $(PYTHON) -m pip wheel . --quiet --no-build-isolation --no-deps \
	  --wheel-dir $(BUILD)/packages

install: all
	cmake --install $(BUILD) --prefix $(PREFIX)

lint:
	.ci/lint

clean:
	rm -rf $(BUILD)
