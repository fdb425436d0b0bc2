# An S-mode kernel for firmware to start, as an ELF file and as a raw image.
add_executable(payload payload.cpp)
target_compile_options(payload PRIVATE -mcmodel=medany -fno-pic
  -ffreestanding -fno-exceptions -fno-asynchronous-unwind-tables)
target_link_options(payload PRIVATE -nostdlib -static -T ${CMAKE_CURRENT_SOURCE_DIR}/link.ld
  -Wl,--build-id=none,--no-warn-rwx-segments)
set_target_properties(payload PROPERTIES
  OUTPUT_NAME payload.elf RUNTIME_OUTPUT_DIRECTORY ${FAULTLINE_TEST_GUESTS})
add_custom_command(TARGET payload POST_BUILD
  COMMAND ${CMAKE_OBJCOPY} -O binary $<TARGET_FILE:payload> ${FAULTLINE_TEST_GUESTS}/payload.bin)

# `make linux` builds this for itself. Compiling it here too keeps it warning-free and linted.
add_library(linux_init OBJECT ${FAULTLINE_ROOT}/testbench/boot/linux/init.c)
target_compile_definitions(linux_init PRIVATE _GNU_SOURCE)
