# A thin front for CMake. Each target first installs the Debian packages that it lacks.
JOBS ?= $(shell nproc)
CONFIGURE = cmake -S . -B build $(if $(wildcard build/CMakeCache.txt),,-G Ninja) --log-level=WARNING
BUILD = CMAKE_BUILD_PARALLEL_LEVEL=$(JOBS) cmake --build build

.PHONY: all demo test benchmark linux package reference baselines clean everything build-packages test-packages
.NOTPARALLEL:

all: build-packages
	$(CONFIGURE) -DBUILD_TESTING=OFF
	$(BUILD)

demo: all
	build/faultline run demo --out build/demo --wave build/demo/demo.vcd

test: everything
	ctest --test-dir build --output-on-failure --no-tests=error -j $(JOBS)

everything: test-packages
	$(CONFIGURE) -DBUILD_TESTING=ON
	$(BUILD)

benchmark: everything
	$(BUILD) --target benchmarks
	build/benchmarks $(ARGS)

linux: all
	@.ci/install-packages linux-source-6.1 flex bison bc
	testbench/boot/linux/build build/linux
	build/faultline run build/linux/linux.toml $(ARGS)

package: all
	cd build && cpack

reference: all
	build/faultline generate reference > build/reference.md
	mv build/reference.md docs/reference.md

baselines: all
	build/faultline check --update testbench/budgets/*.toml

clean:
	rm -rf build

build-packages:
	@.ci/install-packages --group Build

test-packages:
	@.ci/install-packages
