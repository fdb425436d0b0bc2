find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)

# GTKWave's FST library, which Verilator ships as source.
find_path(FST_SOURCE_DIR fstapi.c PATH_SUFFIXES share/verilator/include/gtkwave
  HINTS $ENV{VERILATOR_ROOT}/include/gtkwave PATHS /usr /usr/local REQUIRED)
add_library(faultline_fst STATIC
  ${FST_SOURCE_DIR}/fstapi.c ${FST_SOURCE_DIR}/fastlz.c ${FST_SOURCE_DIR}/lz4.c)
target_compile_definitions(faultline_fst PRIVATE FST_CONFIG_INCLUDE="fst_config.h" _GNU_SOURCE)
target_compile_options(faultline_fst PRIVATE -w)
target_include_directories(faultline_fst SYSTEM PUBLIC ${FST_SOURCE_DIR})
target_link_libraries(faultline_fst PUBLIC ZLIB::ZLIB)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(faultline_waves STATIC ${sources})
faultline_export_headers(faultline_waves PUBLIC waves)
target_link_libraries(faultline_waves PUBLIC faultline_core Threads::Threads PRIVATE faultline_fst)
