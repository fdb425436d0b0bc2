#include "hw/memory/memory_system.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "hw/core/parameters.h"

namespace faultline {
namespace {

constexpr uint64_t line_mask = ~(line_size - 1);
constexpr size_t most_windows = 16;

void declare(Parameters& parameters, const std::string& name, CacheConfig& config) {
  parameters.size(name + ".size", config.size, {0, gib}, "Capacity, in 64-byte lines; 0 is none");
  parameters.count(name + ".ways", config.ways, {0, 1024}, "ways",
                   "Associativity; 0 is fully associative");
  parameters.cycles(name + ".latency", config.latency, {0, 10'000}, "Added by each lookup");
}

void validate(const std::string& name, const CacheConfig& config, uint64_t dram_size) {
  const uint64_t set_size = std::max<uint64_t>(config.ways, 1) * line_size;
  if (config.size % set_size != 0) {
    throw InputError(fmt::format(
        "{0}.size = {1} bytes does not suit {0}.ways = {2}: it must be a multiple of {3} bytes",
        name, config.size, config.ways, set_size));
  }
  const uint64_t lines = (dram_base.value + dram_size) / line_size;
  if (config.size != 0 && lines > config.sets() * CacheTags::most_lines_of_a_set) {
    throw InputError(fmt::format(
        "{0}.size and {0}.ways give {1} sets, too few for dram.size: each covers up to 128GiB",
        name, config.sets()));
  }
}

// The usual sizes are spelt out so that each is one move and not a call.
uint64_t read_bytes(const uint8_t* host, unsigned size) {
  const auto read = [host](auto value) {
    std::memcpy(&value, host, sizeof value);
    return value;
  };
  if (size == 8) return read(uint64_t{});
  if (size == 4) return read(uint32_t{});
  uint64_t data = 0;
  while (size-- > 0) data = data << 8 | host[size];
  return data;
}

void write_bytes(uint8_t* host, uint64_t data, unsigned size) {
  if (size == 8) {
    std::memcpy(host, &data, 8);
  } else if (size == 4) {
    std::memcpy(host, &data, 4);
  } else {
    for (unsigned byte = 0; byte < size; ++byte)
      host[byte] = static_cast<uint8_t>(data >> 8 * byte);
  }
}

// The whole lines of `window` that lie between the two addresses.
DirectWindow clip(const DirectWindow& window, PhysAddr from, PhysAddr to) {
  const uint64_t first = (std::max(from, window.range.base).value + line_size - 1) & line_mask;
  const uint64_t end = std::min(to, window.range.end()).value & line_mask;
  if (first >= end) return {};
  return {{PhysAddr{first}, end - first}, window.host + (first - window.range.base.value)};
}

}  // namespace

void declare(Parameters& parameters, CachesConfig& config) {
  declare(parameters, "l1i", config.l1i);
  declare(parameters, "l1d", config.l1d);
  declare(parameters, "l2", config.l2);
}

void validate(const CachesConfig& config, uint64_t dram_size) {
  validate("l1i", config.l1i, dram_size);
  validate("l1d", config.l1d, dram_size);
  validate("l2", config.l2, dram_size);
}

MemorySystem::MemorySystem(const CachesConfig& config, PhysRange dram, Context& context)
    : context_(context),
      dram_(dram),
      l1i_(config.l1i, context.uses),
      l1d_(config.l1d, context.uses),
      l2_(config.l2),
      write_watch_(dram) {}

void MemorySystem::connect(BusPort& bus, MemoryTiming& dram_timing) {
  bus_ = &bus;
  dram_timing_ = &dram_timing;
}

void MemorySystem::declare(Metrics& metrics) {
  l1i_.declare(metrics, "l1i");
  l1d_.declare(metrics, "l1d");
  l2_.declare(metrics, "l2");
}

// A hit in an L1 of a usual shape calls nothing, and so saves no host register.
[[gnu::flatten]] bool MemorySystem::transport(PhysicalAccess& access, Cycles& now) {
  const uint64_t offset = access.address - latest_window_.range.base;
  InnerCache& l1 = first_level(access.kind);
  if (offset >= latest_window_.range.size || !access.cacheable || !l1.has_usual_shape())
      [[unlikely]]
    return transport_any(access, now);
  access.host = latest_window_.host + offset;
  access.line = l1.touch_usual(access.address, access.kind == Access::store);
  now += l1.latency();
  if (access.line == nullptr) return miss_directly(access, now);
  l1.count(true);
  access.served_by = ServedBy::l1;
  return move_directly(access);
}

[[gnu::noinline, gnu::flatten]] bool MemorySystem::miss_directly(PhysicalAccess& access,
                                                                 Cycles& now) {
  time_miss(access, now);
  return move_directly(access);
}

inline bool MemorySystem::move_directly(PhysicalAccess& access) {
  if (access.kind == Access::store) return store_directly(access);
  access.data = read_bytes(access.host, access.size);
  return true;
}

[[gnu::noinline]] bool MemorySystem::store_directly(const PhysicalAccess& access) {
  write_bytes(access.host, access.data, access.size);
  write_watch_.wrote(access.address);
  return true;
}

[[gnu::noinline]] bool MemorySystem::transport_any(PhysicalAccess& access, Cycles& now) {
  access.line = nullptr;
  access.host = nullptr;
  if (!dram_.contains(access.address)) {
    access.served_by = ServedBy::device;
    return bus_->transport(access, now);
  }
  if (!access.cacheable) {
    access.served_by = ServedBy::dram;
    if (!bus_->transport(access, now)) return false;
  } else if (find_window(access.address)) {
    access.host = latest_window_.host + (access.address - latest_window_.range.base);
    time_access(access, now);
    return move_directly(access);
  } else {
    if (!bus_->move_bytes(access, now)) return false;
    time_access(access, now);
  }
  if (access.kind == Access::store) write_watch_.wrote(access.address);
  return true;
}

bool MemorySystem::peek(PhysAddr address, unsigned size, uint64_t& data) {
  return bus_->peek(address, size, data);
}

[[gnu::flatten]] void MemorySystem::time_access(PhysicalAccess& access, Cycles& now) {
  InnerCache& l1 = first_level(access.kind);
  access.line = l1.present() ? l1.touch(access.address, access.kind == Access::store) : nullptr;
  now += l1.latency();
  if (access.line == nullptr) return time_miss(access, now);
  l1.count(true);
  access.served_by = ServedBy::l1;
}

inline void MemorySystem::time_miss(PhysicalAccess& access, Cycles& now) {
  const bool write = access.kind == Access::store;
  InnerCache& l1 = first_level(access.kind);
  access.served_by = time_l2_access(access.address, write && !l1.present(), access.master, now);
  if (!l1.present()) return;
  l1.count(false);
  auto [line, victim] = l1.fill(access.address, write);
  access.line = line;
  if (!victim.dirty) return;
  // A whole line arrives, so the L2 takes it without reading DRAM.
  if (l2_.present()) victim = l2_.touch_or_fill(victim.line, true).victim;
  if (victim.dirty) transfer_line(victim.line, true, access.master, now);
}

inline ServedBy MemorySystem::time_l2_access(PhysAddr address, bool write, Master master,
                                             Cycles& now) {
  Victim victim;
  if (l2_.present()) {
    now += l2_.latency();
    const OuterCache::Touched touched = l2_.touch_or_fill(address, write);
    l2_.count(touched.hit);
    if (touched.hit) return ServedBy::l2;
    victim = touched.victim;
  }
  now = context_.clock.cycle_at(transfer_line(address, write && !l2_.present(), master, now));
  if (victim.dirty) transfer_line(victim.line, true, master, now);
  return ServedBy::dram;
}

inline Time MemorySystem::transfer_line(PhysAddr address, bool write, Master master, Cycles now) {
  return dram_timing_->access({PhysAddr{address.value & line_mask}, line_size}, write, master,
                              context_.clock.time_of(now));
}

// Makes the window round `address` the latest. False if the bus grants none.
bool MemorySystem::find_window(PhysAddr address) {
  for (const DirectWindow& window : windows_) {
    if (!window.range.contains(address)) continue;
    latest_window_ = window;
    return true;
  }
  const std::optional<DirectWindow> granted = bus_->direct_window(address);
  if (!granted) return false;
  const DirectWindow window = clip(*granted, dram_.base, dram_.end());
  if (!window.range.contains(address)) return false;
  std::erase_if(windows_,
                [&](const DirectWindow& old) { return old.range.overlaps(window.range); });
  windows_.push_back(window);
  latest_window_ = window;
  return true;
}

void MemorySystem::close_windows(PhysRange range) {
  latest_window_ = {};
  for (size_t index = 0, count = windows_.size(); index < count; ++index) {
    const DirectWindow window = windows_[index];
    if (!window.range.overlaps(range)) continue;
    windows_[index] = clip(window, window.range.base, range.base);
    windows_.push_back(clip(window, range.end(), window.range.end()));
  }
  std::erase_if(windows_, [](const DirectWindow& window) { return window.range.size == 0; });
  if (windows_.size() > most_windows) windows_.clear();
  l1i_.cut_ties(range);
  l1d_.cut_ties(range);
}

void MemorySystem::dma_wrote(PhysRange range) {
  l1i_.invalidate(range);
  l1d_.invalidate(range);
  l2_.invalidate(range);
  bytes_changed(range);
}

void MemorySystem::bytes_changed(PhysRange range) {
  const PhysAddr end = std::min(range.end(), dram_.end());
  for (PhysAddr line{std::max(range.base, dram_.base).value & line_mask}; line < end;
       line = line + line_size) {
    write_watch_.wrote(line);
  }
}

}  // namespace faultline
