// The kernel from boot to shutdown.
#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/boot/device_tree.h"
#include "sw/kernel/calls/call.h"
#include "sw/kernel/disk/disk.h"
#include "sw/kernel/files/volume.h"
#include "sw/kernel/memory/block_pool.h"
#include "sw/kernel/memory/residence.h"
#include "sw/kernel/process/launch.h"
#include "sw/kernel/process/process.h"
#include "sw/kernel/reclaim/reclaim.h"
#include "sw/kernel/tables/page_table.h"

namespace faultline::kernel {
namespace {

void keep_to_direct_map() {
  constexpr PhysAddr reach{-direct_map};
  if (machine.dram_end <= reach) return;
  machine.dram_end = reach;
  log("only the first ", (reach - machine.dram_start) >> 30, " GiB of dram.size are in reach");
}

void start(PhysAddr device_tree) {
  start_traps();
  read_device_tree(device_tree);
  page_size = settings.page_size;
  page_shift = log2_ceiling(page_size);
  report(Event::hello, page_size);

  keep_to_direct_map();
  start_buddy();
  tables::start(settings.mmu, machine.dram_start, machine.dram_end);
  start_clock();
  start_scheduler();
  disk::start();
  start_pager();
  reclaim::start();
  start_table_pager();
}

// True if all went well.
bool run_programs() {
  Volume volume;
  for (Launch launch; volume.next_launch(launch);) {
    while (now() < launch.entry.start_ns) WaitQueue().wait(launch.entry.start_ns);
    launch_program(launch);
  }
  while (!processes.empty()) process_changes.wait();
  return volume.save_outputs() && !a_program_failed;
}

void shut_down(uint64_t bytes_at_boot) {
  release_backing_stores();
  while (wait_for_frames()) continue;
  reclaim::finish();
  report_peaks();
  report_free_frames();

  uint64_t blocks = swap_pool->finish() + file_pool->finish();
  uint64_t leaked = allocated_bytes() - bytes_at_boot + (blocks << page_shift);
  gauge(Gauge::leaked_bytes, leaked);
  if (leaked != 0) log(leaked, " bytes of memory and swap have leaked");
}

}  // namespace

extern "C" [[noreturn]] void kernel_main(PhysAddr device_tree) {
  start(device_tree);
  uint64_t bytes_at_boot = allocated_bytes();
  bool succeeded = run_programs();
  shut_down(bytes_at_boot);
  power_off(succeeded ? 0 : 1);
}

}  // namespace faultline::kernel
