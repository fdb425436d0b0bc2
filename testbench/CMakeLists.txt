pkg_check_modules(Testbench REQUIRED IMPORTED_TARGET libarchive libelf libxxhash tomlplusplus)

# Only replay has a hot loop; the rest compiles faster at -O1 and runs no slower.
set(CMAKE_CXX_FLAGS_RELEASE "-O1")
file(GLOB replay_sources CONFIGURE_DEPENDS replay/*.cpp)
set_source_files_properties(${replay_sources} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)

file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
list(FILTER sources EXCLUDE REGEX "/testbench/(tests|benchmarks)/[^/]*$")
add_library(faultline_testbench STATIC ${sources})
faultline_export_headers(faultline_testbench PUBLIC testbench)
target_link_libraries(faultline_testbench
  PUBLIC faultline_hw faultline_policy
  PRIVATE faultline_tlm faultline_waves PkgConfig::Testbench)

# A folder that needs more than its sources compiled says so in a FOLDER/build.cmake.
file(GLOB additions CONFIGURE_DEPENDS */build.cmake)
foreach(addition IN LISTS additions)
  include(${addition})
endforeach()

add_executable(faultline main.cpp)
target_link_libraries(faultline PRIVATE faultline_testbench)
set_target_properties(faultline PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set_source_files_properties(main.cpp cli/generate.cpp run/statistics.cpp PROPERTIES
  COMPILE_DEFINITIONS FAULTLINE_VERSION="${PROJECT_VERSION}")

file(MAKE_DIRECTORY ${FAULTLINE_SHARE})
foreach(folder scenarios presets)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${folder} ${FAULTLINE_SHARE}/${folder} SYMBOLIC)
endforeach()

include(package/install.cmake)

if(BUILD_TESTING)
  add_subdirectory(tests)
  add_subdirectory(benchmarks)
endif()
