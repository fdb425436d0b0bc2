// Code that has run hot is replaced in every way that it can be. The disk's first sector must hold
// a function that returns 77.
#include "checks.h"
#include "disk.h"

using namespace bare;

namespace {

uint64_t hot_result(uint64_t address) {
  uint64_t result = 0;
  CHECK_NO_TRAP(in_supervisor([&] {
    const uint64_t first = call(address);
    repeat([&] { result = call(address) == first ? first : 0; });
  }));
  return result;
}

void stores_replace_code() {
  Paged space;
  const uint64_t frame = space.add(window, pte::all);
  constexpr uint64_t alias = window + page_size;
  space.remap(alias, frame, pte::data);
  // The store runs hot before its line has ever held code.
  in_supervisor([] { repeat([] { write_function(alias, 1); }); });
  fence_instructions();
  CHECK_EQ(hot_result(window), 1);

  in_supervisor([] { write_function(alias, 2); });
  CHECK_EQ(hot_result(window), 2);
  in_supervisor([] { at<uint8_t>(window + 2) = load_result(3) >> 16; });
  CHECK_EQ(hot_result(window), 3);
  asm volatile("amoswap.w zero, %1, (%0)" ::"r"(frame), "r"(load_result(4)) : "memory");
  CHECK_EQ(hot_result(window), 4);
  asm volatile("fmv.w.x ft0, %1; fsw ft0, 0(%0)" ::"r"(frame), "r"(load_result(5))
               : "ft0", "memory");
  CHECK_EQ(hot_result(window), 5);

  uint64_t wrong = 0;
  in_supervisor([&] {
    for (uint32_t value = 0; value < 200; ++value) {
      write_function(alias, value);
      fence_instructions();
      wrong += call(window) != value;
    }
  });
  CHECK_EQ(wrong, 0);
}

// The first page jumps straight into the second, which a simulator may have linked to it.
void mappings_replace_code() {
  Paged space;
  constexpr uint64_t target = window + page_size;
  at<uint32_t>(space.add(window, pte::all)) = 0x0000'106f;  // j .+4096
  const uint64_t first = space.add(target, pte::all);
  const uint64_t second = allocate_pages();
  write_function(first, 1);
  write_function(second, 2);
  fence_instructions();
  CHECK_EQ(hot_result(window), 1);

  space.map(target, second, pte::all);
  asm volatile("sfence.vma %0" ::"r"(target) : "memory");
  CHECK_EQ(hot_result(window), 2);
  write_function(second, 3);
  CHECK_EQ(hot_result(window), 3);
  space.map(target, second, pte::data);
  asm volatile("sfence.vma %0" ::"r"(target) : "memory");
  CHECK_TRAP(try_call(window), cause::fetch_page, target);
}

void one_frame_runs_at_two_addresses() {
  Paged space;
  const uint64_t frame = space.add(window, pte::all);
  constexpr uint64_t alias = window + 7 * page_size;
  space.remap(alias, frame, pte::all);
  at<uint32_t>(frame) = 0x0000'0517;  // auipc a0, 0
  at<uint32_t>(frame + 4) = return_instruction;
  fence_instructions();
  for (const uint64_t address : {window, alias, frame, window}) {
    CHECK_EQ(hot_result(address), address);
  }
}

void dma_replaces_code_and_data() {
  const uint64_t frame = allocate_pages();
  write_function(frame, 1);
  at(frame + 256) = 5;
  fence_instructions();
  CHECK_EQ(hot_result(frame), 1);
  repeat([&] { load(frame + 256); });

  Disk disk;
  disk.start_reading(frame);
  // Polling memory, with no device access, must not keep the disk from running.
  while (!disk.done()) continue;
  CHECK_EQ(hot_result(frame), 77);
  CHECK_EQ(load(frame + 256), 0);
}

}  // namespace

int main() {
  stores_replace_code();
  mappings_replace_code();
  one_frame_runs_at_two_addresses();
  dma_replaces_code_and_data();
  return report();
}
