# Bare-metal images. Each starts in M-mode at the base of DRAM, on Faultline and on QEMU's virt board.
add_library(bare_runtime OBJECT runtime/start.S runtime/runtime.cpp)
target_include_directories(bare_runtime PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_options(bare_runtime PUBLIC -mcmodel=medany -fno-pic -ffreestanding -fno-exceptions
  -fno-asynchronous-unwind-tables)
target_link_options(bare_runtime PUBLIC -nostdlib -static -T ${CMAKE_CURRENT_SOURCE_DIR}/runtime/link.ld
  -Wl,--build-id=none,--no-warn-rwx-segments)

# Makes FAULTLINE_TEST_GUESTS/bare/NAME.elf from the sources that follow.
function(faultline_add_bare_image name)
  add_executable(bare_${name} ${ARGN})
  target_link_libraries(bare_${name} PRIVATE bare_runtime)
  set_target_properties(bare_${name} PROPERTIES
    OUTPUT_NAME ${name}.elf RUNTIME_OUTPUT_DIRECTORY ${FAULTLINE_TEST_GUESTS}/bare)
endfunction()

# One image for each source here, and one for each other folder.
file(GLOB entries CONFIGURE_DEPENDS *)
list(FILTER entries EXCLUDE REGEX "/(runtime|CMakeLists\\.txt|[^/]*\\.h)$")
foreach(entry IN LISTS entries)
  get_filename_component(name ${entry} NAME_WE)
  if(IS_DIRECTORY ${entry})
    file(GLOB entry CONFIGURE_DEPENDS ${entry}/*.cpp ${entry}/*.S)
  endif()
  faultline_add_bare_image(${name} ${entry})
endforeach()
