# The kernel: one freestanding image for every configuration.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp *.S)
file(GLOB policies CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/policy/*.cpp)
add_executable(kernel ${sources} ${policies})

set(machine -march=rv64imac -mabi=lp64 -mcmodel=medany -mstrict-align)
set(freestanding -ffreestanding -fbuiltin -fno-pie -fno-stack-protector -fno-exceptions -fno-rtti
  -fno-threadsafe-statics -fno-asynchronous-unwind-tables -fcheck-new -fno-strict-aliasing
  -ffunction-sections)
target_compile_options(kernel PRIVATE ${machine} $<$<COMPILE_LANGUAGE:CXX>:${freestanding}>)
# clang-tidy does not know Zicsr by name, so C++ gets it from base/csr.h.
target_compile_options(kernel PRIVATE $<$<COMPILE_LANGUAGE:ASM>:-march=rv64imac_zicsr>)
target_include_directories(kernel SYSTEM PRIVATE include)

set(script ${CMAKE_CURRENT_SOURCE_DIR}/boot/kernel.ld)
target_link_options(kernel PRIVATE ${machine} -nostdlib -static -no-pie -T ${script}
  LINKER:--gc-sections,--build-id=none,--no-warn-rwx-segments)
set_target_properties(kernel PROPERTIES
  OUTPUT_NAME kernel.elf RUNTIME_OUTPUT_DIRECTORY ${FAULTLINE_SHARE} LINK_DEPENDS ${script})

# Or memset would compile into a call of itself.
set_source_files_properties(base/runtime.cpp PROPERTIES COMPILE_OPTIONS -fno-builtin)
