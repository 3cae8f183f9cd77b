# Shortcuts around CMake. Each installs the Debian packages that it needs.
BUILD ?= build
JOBS ?= $(shell nproc)
PREFIX ?= /usr/local

configure = cmake -S . -B $(BUILD) -G Ninja --log-level=WARNING $(CMAKE_FLAGS)
compile = cmake --build $(BUILD) -j $(JOBS)

.PHONY: all demo test bench install lint clean

all:
	@.ci/install-packages build
	$(configure)
	$(compile) --target twofilter_program

demo: all
	$(BUILD)/twofilter simulate sim/scenarios/harbour.toml --output $(BUILD)/demo
	$(BUILD)/twofilter smooth $(BUILD)/demo/measurements.csv --covariance full \
	  --output $(BUILD)/demo/smoothed.csv --plot $(BUILD)/demo/track.html
	$(BUILD)/twofilter score $(BUILD)/demo/smoothed.csv --truth $(BUILD)/demo/truth.csv
	@echo "Open $(BUILD)/demo/track.html in a browser."

test:
	@.ci/install-packages build test
	$(configure) -DTWOFILTER_TESTS=ON
	$(compile)
	ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure

bench: export OPENBLAS_NUM_THREADS = 1
bench:
	@.ci/install-packages build bench
	$(configure) -DTWOFILTER_BENCHMARKS=ON
	$(compile) --target twofilter_bench twofilter_program
	$(BUILD)/bench/twofilter_bench ratios $(BUILD)/bench/ratios.json
	$(BUILD)/bench/twofilter_bench long
	$(BUILD)/bench/twofilter_bench conversions
	$(BUILD)/bench/twofilter_bench streams
	/usr/bin/python3 bench/files.py $(BUILD)/twofilter

install: all
	cmake --install $(BUILD) --prefix $(PREFIX)

lint:
	.ci/lint

clean:
	rm -rf $(BUILD)
