#include "hw/memory/physical_memory.h"

#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "hw/core/outcome.h"

namespace faultline {
namespace {

constexpr uint64_t huge_page = 2 * mib;
// MADV_COLLAPSE, which Linux has had since 6.1 and Debian 12's C library does not name.
constexpr int madvise_collapse = 25;
// Gathering a huge page with one part in 64 untouched wastes that part; this bounds the sum.
constexpr uint64_t most_waste = 16 * mib;
constexpr uint64_t longest_scan_interval = 256;

}  // namespace

PhysicalMemory::PhysicalMemory(PhysRange range)
    : range_(range),
      mapping_(mmap(nullptr, range.size + huge_page, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)),
      gathered_(range.size / huge_page) {
  if (mapping_ == MAP_FAILED) {
    throw InputError(
        fmt::format("dram.size: the host has no address space for {} MiB ({}); lower it, or raise "
                    "the limit that `ulimit -v` shows",
                    range.size / mib, std::strerror(errno)));
  }
  bytes_ = static_cast<uint8_t*>(mapping_) + (-reinterpret_cast<uintptr_t>(mapping_) % huge_page);
  // A host that hands out huge pages unasked would spend 2 MiB on each stray touch.
  madvise(mapping_, range.size + huge_page, MADV_NOHUGEPAGE);
}

PhysicalMemory::~PhysicalMemory() { munmap(mapping_, range_.size + huge_page); }

bool PhysicalMemory::read(PhysAddr address, std::span<uint8_t> bytes) const {
  if (!range_.contains(address, bytes.size())) return false;
  std::copy_n(host(address), bytes.size(), bytes.data());
  return true;
}

bool PhysicalMemory::write(PhysAddr address, std::span<const uint8_t> bytes) {
  if (!range_.contains(address, bytes.size())) return false;
  std::copy_n(bytes.data(), bytes.size(), host(address));
  return true;
}

void PhysicalMemory::gather_huge_pages() {
  // A scan costs in proportion to the size of DRAM, so a large one is scanned less often.
  if (++calls_ < next_scan_ * (1 + range_.size / gib)) return;
  const uint64_t host_page = sysconf(_SC_PAGESIZE);
  std::vector<unsigned char> resident(huge_page / host_page);
  bool found = false;
  for (uint64_t index = 0; index < gathered_.size(); ++index) {
    uint8_t* start = bytes_ + index * huge_page;
    if (gathered_[index] || mincore(start, huge_page, resident.data()) != 0) continue;
    const uint64_t untouched = std::ranges::count(resident, 0) * host_page;
    if (untouched > huge_page / 64 || (untouched != 0 && waste_ + untouched > most_waste)) continue;
    // Both are advice: where the host refuses, the run is only slower.
    madvise(start, huge_page, MADV_HUGEPAGE);
    madvise(start, huge_page, madvise_collapse);
    waste_ += untouched;
    gathered_[index] = found = true;
  }
  scan_interval_ = found ? 1 : std::min(2 * scan_interval_, longest_scan_interval);
  next_scan_ += scan_interval_;
}

}  // namespace faultline
