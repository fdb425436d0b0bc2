# Each NAME_fuzz.cpp defines LLVMFuzzerTestOneInput, and aborts when it sees something wrong.
# corpus/NAME holds its seeds, and the inputs with which it once failed.
#
# fuzz_NAME_test runs it under CTest, on the corpus and on seeded mutations of that.
# fuzz_NAME is the same with libFuzzer, ASan and UBSan, and is built only when asked for, from the
# files that its "// Sources:" lines name; they may hold wildcards.
add_library(fuzz_driver STATIC driver.cpp)
target_link_libraries(fuzz_driver PUBLIC test_support faultline_testbench)

file(GLOB fuzzers CONFIGURE_DEPENDS *_fuzz.cpp)
foreach(fuzzer IN LISTS fuzzers)
  get_filename_component(name ${fuzzer} NAME_WE)
  string(REGEX REPLACE "_fuzz$" "" name ${name})
  add_executable(fuzz_${name}_test ${fuzzer})
  target_link_libraries(fuzz_${name}_test PRIVATE fuzz_driver)
  add_test(NAME fuzz.${name} COMMAND fuzz_${name}_test ${CMAKE_CURRENT_SOURCE_DIR}/corpus/${name})
  set_tests_properties(fuzz.${name} PROPERTIES TIMEOUT 300)

  file(STRINGS ${fuzzer} lines REGEX "^// Sources: ")
  string(REGEX REPLACE "(// Sources:)? +" ";" patterns "${lines}")
  list(REMOVE_ITEM patterns "")
  list(TRANSFORM patterns PREPEND ${PROJECT_SOURCE_DIR}/)
  file(GLOB sources ${fuzzer} ${patterns})
  add_custom_target(fuzz_${name} VERBATIM
    COMMAND ${CMAKE_COMMAND} -E make_directory ${PROJECT_BINARY_DIR}/fuzz/${name}-corpus
    COMMAND clang++ -std=c++20 -O1 -gline-tables-only -I${PROJECT_SOURCE_DIR} ${Testbench_CFLAGS}
      -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
      ${sources} -lfmt -lfdt ${Testbench_LDFLAGS} -o ${PROJECT_BINARY_DIR}/fuzz/${name})
endforeach()
