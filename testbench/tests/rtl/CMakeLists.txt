# Models that tests verilate go to the build folder, where the next run of the tests finds them.
function(add_rtl_test name)
  cmake_parse_arguments(arg "" "" "SOURCES;LINK;NEEDS" ${ARGN})
  add_executable(rtl_${name} ${name}.cpp ${arg_SOURCES})
  target_link_libraries(rtl_${name} PRIVATE test_support GTest::gtest_main ${arg_LINK})
  add_dependencies(rtl_${name} ${arg_NEEDS})
  gtest_discover_tests(rtl_${name} TEST_PREFIX rtl. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    NO_PRETTY_VALUES PROPERTIES TIMEOUT 600
    ENVIRONMENT FAULTLINE_RTL_CACHE=${CMAKE_CURRENT_BINARY_DIR}/models)
endfunction()

add_rtl_test(blocks_test SOURCES benches.cpp LINK faultline_rtl NEEDS faultline_verilated)
add_rtl_test(modes_test NEEDS faultline guest)
