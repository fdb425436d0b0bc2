# Debian builds SystemC as C++17; the definition makes C++20 code agree with that library.
pkg_check_modules(SystemC REQUIRED IMPORTED_TARGET GLOBAL systemc)
add_library(faultline_systemc INTERFACE)
target_link_libraries(faultline_systemc INTERFACE PkgConfig::SystemC)
target_compile_definitions(faultline_systemc INTERFACE
  SC_CPLUSPLUS=201703L SC_INCLUDE_DYNAMIC_PROCESSES)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(faultline_tlm STATIC ${sources})
faultline_export_headers(faultline_tlm PUBLIC tlm)
target_link_libraries(faultline_tlm PUBLIC faultline_hw faultline_systemc)
