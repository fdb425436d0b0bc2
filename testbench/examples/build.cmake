# The examples are projects of their own. This target only tells editors and clang-tidy their flags.
file(GLOB example_sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/*/*.cpp)
add_library(examples OBJECT EXCLUDE_FROM_ALL ${example_sources})
target_link_libraries(examples PRIVATE faultline_tlm)
