# A thin front for CMake. Each target first installs the Debian packages that it lacks.
JOBS ?= $(shell nproc)
SECONDS ?= 300
CONFIGURE = cmake -S . -B build $(if $(wildcard build/CMakeCache.txt),,-G Ninja) --log-level=WARNING
BUILD = CMAKE_BUILD_PARALLEL_LEVEL=$(JOBS) cmake --build build

.PHONY: all demo test benchmark fuzz linux package reference baselines clean everything build-packages test-packages
.NOTPARALLEL:

all: build-packages
	test -f build/Makefile -o -f build/build.ninja || $(CONFIGURE) -DBUILD_TESTING=OFF
	$(BUILD) --target faultline guest

demo: all
	build/faultline run demo --out build/demo

test: everything
	ctest --test-dir build --output-on-failure --no-tests=error -j $(JOBS)

everything: test-packages
	$(CONFIGURE) -DBUILD_TESTING=ON -DFAULTLINE_SANITIZE=ON
	$(BUILD)

benchmark: everything
	$(BUILD) --target benchmarks
	build/benchmarks $(ARGS)

linux: all
	@.ci/install-packages linux-source-6.1 flex bison bc
	testbench/boot/linux/build build/linux
	build/faultline run build/linux/linux.toml $(ARGS)

# make fuzz TARGET=elf; what it finds goes in testbench/tests/fuzz/corpus.
fuzz: everything
	@.ci/install-packages clang libclang-rt-dev
	$(BUILD) --target fuzz_$(TARGET)
	build/fuzz/$(TARGET) -max_total_time=$(SECONDS) -artifact_prefix=build/fuzz/ \
	  build/fuzz/$(TARGET)-corpus $(wildcard testbench/tests/fuzz/corpus/$(TARGET))

package: all
	@.ci/install-packages dpkg-dev file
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
