# CMake is the one build. These are its usual uses.
.PHONY: all demo bunny lint docs bench clean
.PHONY: test test-long test-ranks test-tools test-packages test-arm64 test-cuda-graphs test-rest

PYTHON ?= python3
# The tests' Python packages stay in the build folder.
export PYTHONPATH := $(CURDIR)/build/python/test:$(CURDIR)/build/python/ci:$(CURDIR)/bindings/python

# With these, the tests and the linters share the packages that the library's build has compiled.
export GOFLAGS += -tags=minimal -trimpath -buildmode=pie
export CPLUS_INCLUDE_PATH := $(CURDIR)/build/deps/eigen3
# Tests leave nothing in the user's own folder of compiled programs.
export PDDLVM_CACHE ?= $(CURDIR)/build/cache

# `make test DEVICE=cuda` fetches the CUDA plugin, and runs the tests on a GPU.
ifdef DEVICE
export PDDLVM_DEVICE := $(DEVICE)
endif

all: build/Makefile
	$(if $(filter cuda%,$(DEVICE)),cmake -B build -DPDDLVM_CUDA=ON)
	@cmake --build build --parallel -- --no-print-directory

build/Makefile:
	cmake -S . -B build -G "Unix Makefiles" $(CMAKE_FLAGS)

build/python/%/.installed: cmake/requirements/%.txt
	rm -rf $(@D)
	$(PYTHON) -m pip install --quiet --no-warn-conflicts --no-compile --target $(@D) --requirement $<
	touch $@

demo: all
	build/bin/pddlvm-train examples/poisson-nonlinear.toml -o build/demo.pddlvm --seconds 20
	@build/bin/example-demo examples/poisson-nonlinear.toml build/demo.pddlvm

examples/bunny.obj:
	$(PYTHON) examples/fetch_bunny.py

bunny: all examples/bunny.obj
	build/bin/pddlvm-train examples/shell.toml -o build/bunny.pddlvm --seconds 300
	printf 'kappa_0,kappa_1,kappa_2\n0.5,-1,1.5\n' | build/bin/pddlvm-query forward build/bunny.pddlvm - -o build/bunny.vtu
	@echo "Open build/bunny.vtu in ParaView: u is the displacement, and u_std its standard deviation."

# Each test keeps about one core busy, so two kinds run side by side.
test: all build/python/test/.installed
	@$(MAKE) --no-print-directory --jobs 2 --output-sync=target test-go test-python test-native

# Most tests take few steps, and would spend their time in XLA's optimiser. Two examples run as users do.
QUICK_XLA := PDDLVM_XLA_FLAGS="--xla_backend_optimization_level=0 --xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1"

LONG_NATIVE := solver-cxx|solver-fortran
ON_RANKS := example-petsc-.*-on-.

.PHONY: test-go test-native test-python test-long-native test-long-python
test-go:
	$(QUICK_XLA) go test -p 1 -skip '^TestSlow[A-Z]' ./...

test-native:
	+cmake --build build --target tests -- --no-print-directory
	cd build && ctest --output-on-failure -R "^example-(c|fortran)$$"
	cd build && $(QUICK_XLA) ctest --output-on-failure -E "^(example-c|example-fortran|$(LONG_NATIVE)|$(ON_RANKS))$$"

test-python:
	$(QUICK_XLA) $(PYTHON) -m pytest -m "not long and not ranks and not tools"

# Whole trainings and the manual's snippets, which would take `make test` past ten minutes; and the checks against
# files that other codes write.
test-long: all build/python/test/.installed
	@$(MAKE) --no-print-directory --jobs 2 --output-sync=target test-long-python test-long-native

test-long-native:
	$(QUICK_XLA) go test -p 1 -run '^TestSlow[A-Z]' ./core/basis ./core/train ./tests
	+cmake --build build --target tests -- --no-print-directory
	cd build && $(QUICK_XLA) ctest --output-on-failure -R "^($(LONG_NATIVE))$$"

test-long-python:
	$(QUICK_XLA) $(PYTHON) -m pytest -m long

# More ranks than cores wait for each other by spinning, so other work beside them slows them many times over.
test-ranks: all build/python/test/.installed
	+cmake --build build --target tests -- --no-print-directory
	cd build && $(QUICK_XLA) ctest --output-on-failure -R "^($(ON_RANKS))$$"
	$(QUICK_XLA) $(PYTHON) -m pytest -m ranks

# Hands models to ONNX Runtime, FMPy, UM-Bridge's client, ArviZ and OpenTURNS.
test-tools: all build/python/test/.installed build/python/tools/.installed
	PYTHONPATH=$(PYTHONPATH):$(CURDIR)/build/python/tools $(QUICK_XLA) $(PYTHON) -m pytest -m tools

# FEniCSx comes from conda-forge, by micromamba.
test-packages: all
	PYTHON=$(PYTHON) tests/packages/run

test-arm64: all build/python/test/.installed
	+PYTHON=$(PYTHON) tests/machines/arm64

test-cuda-graphs: all build/python/test/.installed
	PYTHON=$(PYTHON) tests/machines/cuda

# All that CI checks after `make test`. After the ranks they go two at a time, with the longest first.
test-rest: test-ranks
	@$(MAKE) --no-print-directory --jobs 2 --keep-going --output-sync=target --old-file=all \
	  test-long-python test-long-native test-arm64 test-packages test-tools test-released test-race test-install \
	  test-calculix test-sweep docs

.PHONY: test-released test-race test-install test-calculix test-sweep
test-released:
	PYTHON=$(PYTHON) tests/released/programs

test-race:
	.ci/race

test-install:
	.ci/packages

test-calculix:
	$(PYTHON) examples/calculix/score.py

test-sweep:
	$(PYTHON) bench/sweep/main.py --quick

docs: all
	PYTHON=$(PYTHON) docs/build

lint: all build/python/test/.installed build/python/ci/.installed
	PYTHON=$(PYTHON) .ci/lint

bench: all build/python/test/.installed
	cmake --build build --target tests -- --no-print-directory
	PDDLVM_CACHE=off PYTHON=$(PYTHON) bench/run $(BENCH)

clean:
	rm -rf build
