// Faultline's speed on the default machine, with all timing on, beside QEMU with none.
#include <unistd.h>

#include <stdexcept>

#include "hw/mmu/mmu_config.h"
#include "testbench/benchmarks/measure.h"
#include "testbench/images/disk_image.h"
#include "testbench/images/kernel_settings.h"
#include "testbench/tests/support/bare.h"

namespace faultline::bench {
namespace {

Arguments boot(const std::string& image) { return faultline({"boot", test::bare_image(image)}); }

void race_qemu(benchmark::State& state, const Arguments& ours, const Arguments& qemu, double goal,
               int rounds = 3) {
  const std::vector<Measurement> runs = race({ours, qemu}, rounds);
  if (runs[1].out != runs[0].out) {
    throw std::runtime_error("QEMU printed " + runs[1].out + "and Faultline " + runs[0].out);
  }
  state.counters["seconds"] = runs[0].seconds;
  state.counters["qemu_seconds"] = runs[1].seconds;
  state.counters["mips"] = runs[0].mips();
  goal_at_least(state, "times_qemu", runs[1].seconds / runs[0].seconds, goal);
}

// Our kernel and one of sw/programs on both. QEMU gets its disk ready made, and never syncs it.
void race_qemu_on_kernel(benchmark::State& state, const Arguments& command, uint64_t frames,
                         int rounds) {
  KernelSettings settings;
  settings.frames = frames;
  const std::string program = test::share_path("programs/" + command[0]);
  const DiskImage image = pack_disk({{command[0], test::read_text(program)}},
                                    {{command[0], command, {}, ""}}, settings);
  const test::TempFolder folder;
  const std::string disk = folder.write("disk", image.head);
  if (truncate(disk.c_str(), static_cast<off_t>(image.capacity)) != 0) {
    throw std::runtime_error("cannot extend " + disk);
  }
  race_qemu(state,
            faultline({"run", "--set", "kernel.frames=" + std::to_string(frames), "--", program}) +
                Arguments(command.begin() + 1, command.end()),
            test::qemu_image(test::share_path("kernel.elf")) + test::qemu_disk(disk) +
                Arguments{"-append", boot_arguments(settings, {}, 1)},
            1, rounds);
}

FAULTLINE_BENCHMARK(speed_sort) { race_qemu(state, boot("sort"), test::qemu_bare("sort"), 0.5); }

FAULTLINE_BENCHMARK(speed_scatter) {
  race_qemu(state, boot("scatter"), test::qemu_bare("scatter"), 2.5);
}

FAULTLINE_BENCHMARK(speed_floating_point) {
  const std::vector<Measurement> runs =
      race({faultline({"run", "black-scholes", "--set", "arg.passes=1000"}), boot("sort")});
  state.counters["mips"] = runs[0].mips();
  state.counters["sort_mips"] = runs[1].mips();
  goal_at_least(state, "times_sort", runs[0].mips() / runs[1].mips(), 0.5);
}

// 102,400 faults.
FAULTLINE_BENCHMARK(speed_thrashing) { race_qemu_on_kernel(state, {"thrash"}, 64, 3); }

// A program that touches one byte and prints one line.
FAULTLINE_BENCHMARK(speed_start_to_exit) {
  race_qemu_on_kernel(state, {"strided", "1", "1", "1"}, 0, 20);
}

// The gain must hold beyond the two speed images, so every workload shows its rate.
FAULTLINE_BENCHMARK(speed_workloads_mips) {
  for (const char* scenario : {"stream", "random-update", "pointer-chase", "hash-join",
                               "graph-search", "matmul-naive", "matmul-blocked", "sort"}) {
    state.counters[scenario] = race({faultline({"run", scenario})})[0].mips();
  }
}

// The image touches its 64 MiB table, and under 1 MiB more.
FAULTLINE_BENCHMARK(memory_beyond_touched) {
  const Measurement run = measure(boot("scatter-short") + test::set({"dram.size=16GiB"}));
  goal_at_most(state, "MiB", static_cast<double>(run.peak_kib) / 1024 - 64, 64);
}

// With 1 GiB of swap, and a working set four times the frames: DRAM and swap hold 80 MiB at most.
FAULTLINE_BENCHMARK(memory_beyond_touched_when_swapping) {
  const Measurement run =
      measure(faultline({"run", "strided"}) +
              test::set({"arg.size=64MiB", "arg.passes=2", "kernel.frames=4096"}));
  goal_at_most(state, "MiB", static_cast<double>(run.peak_kib) / 1024 - (64 + 16), 64);
}

}  // namespace
}  // namespace faultline::bench
