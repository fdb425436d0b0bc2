// An MMU in front of a flat memory, with the means to build page tables there.
#pragma once

#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "hw/core/metrics.h"
#include "hw/core/parameters.h"
#include "hw/mmu/mmu.h"
#include "sw/abi/mmu_csrs.h"

namespace faultline::test {

// Answers from DRAM's base up, in a fixed time. The first access to a line comes from DRAM.
class FlatMemory : public PhysicalPort {
 public:
  static constexpr uint64_t latency = 10;

  bool transport(PhysicalAccess& access, Cycles& now) override {
    now += Cycles{latency};
    if (access.address < dram_base) return false;
    access.served_by = touches_[access.address.value / 64]++ == 0 ? ServedBy::dram : ServedBy::l1;
    if (access.kind == Access::store) {
      words[access.address.value] = access.data;
    } else {
      access.data = words[access.address.value];
    }
    return true;
  }
  bool peek(PhysAddr address, unsigned /*size*/, uint64_t& data) override {
    data = words[address.value];
    return address >= dram_base;
  }

  std::unordered_map<uint64_t, uint64_t> words;

 private:
  std::unordered_map<uint64_t, uint64_t> touches_;
};

using Settings = std::vector<std::string>;

inline MmuConfig mmu_config(const Settings& settings) {
  MmuConfig config;
  Parameters parameters;
  declare(parameters, config);
  for (const std::string& setting : settings) {
    const size_t equals = setting.find('=');
    parameters.set(setting.substr(0, equals), setting.substr(equals + 1));
  }
  validate(config);
  return config;
}

class MmuRig {
 public:
  static constexpr unsigned satp = 0x180;
  static constexpr unsigned pmpcfg0 = 0x3a0;
  static constexpr unsigned pmpaddr0 = 0x3b0;
  static constexpr uint64_t root = 0x8000'0000;
  static constexpr uint64_t frame = 0xc000'0000;  // Aligned for every superpage up to 1 GiB.
  static constexpr uint64_t rwx = Pte::v | Pte::r | Pte::w | Pte::x;
  static constexpr uint64_t used = Pte::a | Pte::d;
  static constexpr uint64_t user_page = rwx | Pte::u | used;
  static constexpr Requester user{Privilege::user};
  static constexpr Requester supervisor{Privilege::supervisor};
  static constexpr Requester machine{Privilege::machine};

  // `shifts` restates the geometry: the address bits below each level's index, then the total.
  explicit MmuRig(const Settings& settings = {}, unsigned mode = 8,
                  std::vector<unsigned> shifts = {12, 21, 30, 39})
      : config(mmu_config(settings)), mmu(config, context), mode_(mode), shifts_(shifts) {
    metrics.counter({"cpu.instructions", "", ""}, instructions);
    metrics.counter({"time.user_ns", "", ""}, now.value);
    metrics.counter({"time.kernel_ns", "", ""}, [] { return uint64_t{0}; });
    mmu.declare(metrics);
    write(pmpaddr0 + 15, UINT64_MAX);
    write(pmpcfg0 + 2, uint64_t{0x1f} << 56);
    switch_to(0);
  }

  bool write(unsigned csr, uint64_t value) { return mmu.write_csr(csr, value, now); }
  bool switch_to(uint64_t asid) {
    return write(satp, uint64_t{mode_} << 60 | asid << 44 | root >> shifts_[0]);
  }

  // The entry for `address` at `level`, with the tables above it made.
  uint64_t& entry(uint64_t address, unsigned level = 0) {
    uint64_t table = root;
    for (unsigned at = shifts_.size() - 2;; --at) {
      const uint64_t index = (address & ((uint64_t{1} << shifts_[at + 1]) - 1)) >> shifts_[at];
      uint64_t& word = memory.words[table + index * config.entry_size];
      if (at == level) return word;
      if (word == 0) word = (next_table_ += 1 << 20) >> shifts_[0] << 10 | Pte::v;
      table = word >> 10 << shifts_[0];
    }
  }
  uint64_t& map(uint64_t address, uint64_t to = frame, uint64_t flags = user_page,
                unsigned level = 0) {
    return entry(address, level) = to >> shifts_[0] << 10 | flags;
  }

  Translation access(uint64_t address, Access kind, Requester by = user) {
    return mmu.translate({VirtAddr{address}, 1, kind, by}, memory, now);
  }
  Translation load(uint64_t address, Requester by = user) {
    return access(address, Access::load, by);
  }
  Translation store(uint64_t address, Requester by = user) {
    return access(address, Access::store, by);
  }
  Translation fetch(uint64_t address, Requester by = user) {
    return access(address, Access::fetch, by);
  }
  uint64_t cycles_of(uint64_t address, Access kind = Access::load) {
    const Cycles before = now;
    access(address, kind);
    return (now - before).value;
  }

  void fence(std::optional<uint64_t> address = {}, std::optional<uint64_t> asid = {}) {
    mmu.fence(address ? std::optional(VirtAddr{*address}) : std::nullopt,
              asid ? std::optional(Asid{*asid}) : std::nullopt, now);
  }

  double operator[](const std::string& name) const { return as_double(metrics.read().at(name)); }

  MmuConfig config;
  Context context;
  FlatMemory memory;
  Mmu mmu;
  Metrics metrics;
  Cycles now;
  uint64_t instructions = 0;

 private:
  unsigned mode_;
  std::vector<unsigned> shifts_;
  uint64_t next_table_ = root;
};

// What the hart keeps of a translation.
struct Shortcut {
  Shortcut() { tie.guard(tags); }
  void make(Anchor& to) {
    anchor = &to;
    tags[0] = tags[1] = 0;
    tie.hold(to);
  }
  bool holds() const { return tags[0] != Tie::no_tag; }

  uint64_t tags[2] = {Tie::no_tag, Tie::no_tag};
  Tie tie;
  Anchor* anchor = nullptr;
};

}  // namespace faultline::test
