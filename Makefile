# Short ways into the CMake build. CMAKE_FLAGS goes to cmake, as in CMAKE_FLAGS=-DMLSS_MINIMAL=ON.

BUILD ?= build
FUZZ_SECONDS ?= 60
BENCH_BUILD ?= build-bench
JOBS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
CONFIGURE = cmake -S . --log-level=WARNING $(CMAKE_FLAGS)
# The inner build runs its own jobs, whatever this make was given.
COMPILE = MAKEFLAGS=--no-print-directory cmake --build

.PHONY: all setup demo test fuzz bench bench-paper package clean
.NOTPARALLEL:

all:
	$(CONFIGURE) -B $(BUILD)
	$(COMPILE) $(BUILD) -j $(JOBS)

setup:
	@scripts/setup build

demo: setup
	$(CONFIGURE) -B $(BUILD)
	$(COMPILE) $(BUILD) -j $(JOBS) --target mlss
	@scripts/demo $(BUILD)/mlss

# One more test than there are CPUs, since tests wait for the disk.
test:
	@scripts/setup test
	$(CONFIGURE) -B $(BUILD) -DMLSS_TESTS=ON
	$(COMPILE) $(BUILD) -j $(JOBS)
	cd $(BUILD) && ctest -j $$(($(JOBS) + 1)) --output-on-failure

# Only the tables go to standard output. BENCH_FLAGS goes to bench/run.py: try BENCH_FLAGS=--help.
BENCH_COMPILE = $(CONFIGURE) -B $(BENCH_BUILD) -DCMAKE_BUILD_TYPE=Release -DMLSS_BENCH=ON >&2 && \
	$(COMPILE) $(BENCH_BUILD) -j $(JOBS) >&2 --target

bench:
	@scripts/setup bench >&2
	@$(BENCH_COMPILE) mlss bench_measure bench_reliability
	@bench/run.py --build $(BENCH_BUILD) $(BENCH_FLAGS)

bench-paper:
	@scripts/setup build >&2
	@$(BENCH_COMPILE) bench_paper
	@$(BENCH_BUILD)/bench/bench_paper

fuzz:
	@scripts/setup fuzz
	fuzz/run $(FUZZ_SECONDS)

# In a folder of its own, because the prefix decides where Debian wants the library.
package:
	@scripts/setup package
	$(CONFIGURE) -B $(BUILD)/deb -DCMAKE_INSTALL_PREFIX=/usr
	$(COMPILE) $(BUILD)/deb -j $(JOBS)
	umask 022 && cd $(BUILD)/deb && cpack
	mv $(BUILD)/deb/mlss_*.deb $(BUILD)/
	@ls $(BUILD)/mlss_*.deb

clean:
	rm -rf $(BUILD) $(BENCH_BUILD)
