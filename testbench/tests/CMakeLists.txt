find_package(GTest REQUIRED)
include(GoogleTest)

# Test code is not worth optimising, and compiles twice as fast without.
set(CMAKE_CXX_FLAGS_RELEASE "-O0")

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support_sources})
faultline_export_headers(test_support PUBLIC testbench/tests)
target_link_libraries(test_support PUBLIC GTest::gmock fmt::fmt)
set_source_files_properties(support/paths.cpp PROPERTIES COMPILE_DEFINITIONS
  "FAULTLINE_BUILD_DIR=\"${PROJECT_BINARY_DIR}\";FAULTLINE_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\"")

# One program for each FOLDER/NAME_test.cpp, called FOLDER_NAME_test, and one process for each test.
# The folder's other sources are helpers that those programs share.
function(faultline_add_tests folder)
  cmake_parse_arguments(arg "" "" "LINK;NEEDS" ${ARGN})
  file(GLOB tests CONFIGURE_DEPENDS ${folder}/*_test.cpp)
  file(GLOB helpers CONFIGURE_DEPENDS ${folder}/*.cpp)
  list(FILTER helpers EXCLUDE REGEX "_test\\.cpp$")
  set(libraries test_support ${arg_LINK})
  if(helpers)
    add_library(${folder}_test_helpers STATIC ${helpers})
    target_link_libraries(${folder}_test_helpers PUBLIC ${libraries})
    set(libraries ${folder}_test_helpers)
  endif()
  foreach(source IN LISTS tests)
    get_filename_component(name ${source} NAME_WE)
    add_executable(${folder}_${name} ${source})
    target_link_libraries(${folder}_${name} PRIVATE ${libraries})
    if(arg_NEEDS)
      add_dependencies(${folder}_${name} ${arg_NEEDS})
    endif()
    gtest_discover_tests(${folder}_${name} TEST_PREFIX ${folder}. DISCOVERY_MODE PRE_TEST
      DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES PROPERTIES TIMEOUT 300)
  endforeach()
endfunction()

# The hw tests are then built once, with a second copy of the blocks under them.
option(FAULTLINE_SANITIZE "Run the hw tests under ASan and UBSan" OFF)
set(tested_hw faultline_hw)
if(FAULTLINE_SANITIZE)
  set(tested_hw sanitized_hw)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_library(sanitized_hw STATIC
    $<TARGET_PROPERTY:faultline_core,SOURCES> $<TARGET_PROPERTY:faultline_hw,SOURCES>)
  faultline_export_headers(sanitized_hw PUBLIC hw)
  get_target_property(libraries faultline_hw LINK_LIBRARIES)
  list(TRANSFORM libraries REPLACE faultline_core fmt::fmt)
  target_link_libraries(sanitized_hw PUBLIC ${libraries})
  target_compile_definitions(sanitized_hw PRIVATE
    $<TARGET_PROPERTY:faultline_hw,COMPILE_DEFINITIONS>)
  target_compile_options(sanitized_hw PUBLIC ${sanitizers})
  target_link_options(sanitized_hw PUBLIC ${sanitizers})
  # Flattened under the sanitizers, this one file would take a minute.
  set_source_files_properties(${PROJECT_SOURCE_DIR}/hw/cpu/direct_access.cpp
    PROPERTIES COMPILE_OPTIONS -O0)
  # A second compilation database entry for each file would have it linted twice.
  set_target_properties(sanitized_hw PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endif()

faultline_add_tests(hw LINK ${tested_hw} GTest::gtest_main)
faultline_add_tests(tlm LINK faultline_tlm)
# Only the SystemC library asks for it, and that comes after the helpers that hold it.
target_link_options(tlm_test_helpers INTERFACE LINKER:--undefined=sc_main)
faultline_add_tests(waves LINK faultline_waves GTest::gtest_main)
faultline_add_tests(testbench LINK faultline_testbench GTest::gtest_main)
faultline_add_tests(system LINK faultline_core GTest::gtest_main NEEDS faultline guest)

# A folder with needs of its own brings its own CMakeLists.txt.
add_subdirectory(rtl)
add_subdirectory(fuzz)
