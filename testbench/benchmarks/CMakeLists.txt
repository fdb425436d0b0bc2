# One program from every source here. `make benchmark` builds and runs it; CTest does not.
find_package(benchmark REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(benchmarks EXCLUDE_FROM_ALL ${sources})
set_target_properties(benchmarks PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(benchmarks PRIVATE test_support faultline_testbench benchmark::benchmark_main)
add_dependencies(benchmarks faultline guest)
