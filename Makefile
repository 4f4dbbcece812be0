# CMake is the one build. These are its usual uses.
.PHONY: all demo test lint bench clean

all: build/Makefile
	@cmake --build build --parallel -- --no-print-directory

build/Makefile:
	cmake -S . -B build -G "Unix Makefiles" $(CMAKE_FLAGS)

demo: all
	build/bin/pddlvm-train examples/poisson-nonlinear.toml -o build/demo.pddlvm --seconds 20
	@build/bin/example-demo examples/poisson-nonlinear.toml build/demo.pddlvm

test: all
	go test ./...
	cd build && ctest --output-on-failure

lint: all
	.ci/lint

bench: all
	bench/run

clean:
	rm -rf build
