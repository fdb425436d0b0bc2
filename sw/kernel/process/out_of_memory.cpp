#include "sw/kernel/process/out_of_memory.h"

#include "sw/kernel/base/probe.h"
#include "sw/kernel/process/process.h"

namespace faultline::kernel {
namespace {

uint64_t pages_of(const AddressSpace& space, Scarce scarce) {
  if (scarce == Scarce::memory) return space.touched_pages();
  uint64_t pages = space.swapped_tables.slots();
  space.for_each_page({}, tables::user_limit(), [&pages](VirtAddr, const Page& page) {
    if (!page.in_file && (page.frame != nullptr || page.block != no_block)) ++pages;
  });
  return pages;
}

struct Family {
  uint64_t pages = 0;
  Process* largest = nullptr;
  uint64_t pages_of_largest = 0;
};

bool is_live_member(const Process& process, uint32_t family) {
  return process.family == family && process.space;
}

const Process* first_member(uint32_t family) {
  for (const Process& process : processes) {
    if (is_live_member(process, family)) return &process;
  }
  return nullptr;
}

// Here and below, ties go to the youngest.
Family weigh_family(uint32_t family, Scarce scarce) {
  Family found;
  for (Process& process : processes) {
    if (!is_live_member(process, family)) continue;
    uint64_t pages = pages_of(*process.space, scarce);
    found.pages += pages;
    if (pages < found.pages_of_largest) continue;
    found.largest = &process;
    found.pages_of_largest = pages;
  }
  return found;
}

Family largest_family(Scarce scarce) {
  Family largest;
  for (const Process& process : processes) {
    if (&process != first_member(process.family)) continue;
    Family family = weigh_family(process.family, scarce);
    if (family.pages >= largest.pages) largest = family;
  }
  return largest;
}

// Where the memory is spread over many processes, as in a fork bomb, the others would take at once
// what one of them left. So they all go. They also go with the program itself, which they may be
// waiting for.
void kill_in_largest_family(Scarce scarce, const char* cause) {
  auto [pages, victim, own] = largest_family(scarce);
  if (victim == nullptr) stop(Line("dram.size is too small: ", cause).text());
  bool all = victim->launched ? own < pages : 4 * own < pages;
  log(victim->title().text(), all ? " and all its relatives" : "", " killed: out of memory, ",
      cause);
  for (Process& process : processes) {
    if (process.ending || (all ? process.family != victim->family : &process != victim)) continue;
    count(Counter::oom_kills);
    end_process(process, SIGKILL);
  }
}

}  // namespace

void kill_for_memory(Scarce scarce, const char* cause) {
  // A process that is ending anyway will free its memory soon.
  bool one_is_ending = false;
  for (const Process& process : processes) one_is_ending |= process.ending && !process.zombie;
  if (!one_is_ending) kill_in_largest_family(scarce, cause);
  if (current->has_guard) release_guard();
  if (!current->killed) process_changes.wait();
}

}  // namespace faultline::kernel
