// The disk controller under a hostile driver.
//
// Sources: hw/core/*.cpp hw/disk/*.cpp hw/memory/physical_memory.cpp
#include "testbench/tests/support/virtqueue_fuzz.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  faultline::test::VirtqueueFuzz({data, size}).run();
  return 0;
}
