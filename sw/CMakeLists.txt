# Everything that runs on the simulated hart. The top-level project configures this one with
# toolchain.cmake, FAULTLINE_SHARE and FAULTLINE_TEST_GUESTS.
cmake_minimum_required(VERSION 3.25)
project(FaultlineGuest LANGUAGES C CXX ASM)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
get_filename_component(FAULTLINE_ROOT ${PROJECT_SOURCE_DIR} DIRECTORY)

# The same flags in every build type, and no build path in the output: guest code is part of what
# is measured.
add_compile_options(-O2 -Wall -Wextra -Werror -ffile-prefix-map=${FAULTLINE_ROOT}/=)

# Guest code sees sw/ and nothing of the host.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/layer)
file(CREATE_LINK ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}/layer/sw SYMBOLIC)
include_directories(${PROJECT_BINARY_DIR}/layer)

# One static Linux program for each source under `folder`, named after the source, in `output`.
function(faultline_add_programs prefix folder output)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.c ${folder}/*.cpp)
  foreach(source IN LISTS sources)
    get_filename_component(name ${source} NAME_WE)
    add_executable(${prefix}_${name} ${source})
    target_compile_definitions(${prefix}_${name} PRIVATE _GNU_SOURCE)
    target_link_libraries(${prefix}_${name} PRIVATE -static m)
    set_target_properties(${prefix}_${name} PROPERTIES
      OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${output})
  endforeach()
endfunction()

add_subdirectory(kernel)
faultline_add_programs(program ${PROJECT_SOURCE_DIR}/programs ${FAULTLINE_SHARE}/programs)
if(BUILD_TESTING)
  faultline_add_programs(test ${FAULTLINE_ROOT}/testbench/tests/guest/linux ${FAULTLINE_TEST_GUESTS})
  add_subdirectory(${FAULTLINE_ROOT}/testbench/tests/guest/bare bare)
  add_subdirectory(${FAULTLINE_ROOT}/testbench/tests/guest/payload payload)
  add_subdirectory(${FAULTLINE_ROOT}/testbench/benchmarks/guest benchmarks)
endif()
