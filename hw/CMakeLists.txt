file(GLOB core_sources CONFIGURE_DEPENDS core/*.cpp)
add_library(faultline_core STATIC ${core_sources})
faultline_export_headers(faultline_core PUBLIC hw/core)
target_link_libraries(faultline_core PUBLIC fmt::fmt)

file(GLOB sources CONFIGURE_DEPENDS *.cpp cpu/*.cpp mmu/*.cpp memory/*.cpp disk/*.cpp devices/*.cpp
  monitor/*.cpp)
add_library(faultline_hw STATIC ${sources})
faultline_export_headers(faultline_hw PUBLIC hw)
target_link_libraries(faultline_hw PUBLIC faultline_core faultline_abi PRIVATE fdt asmjit)
target_compile_definitions(faultline_hw PRIVATE ASMJIT_STATIC)
