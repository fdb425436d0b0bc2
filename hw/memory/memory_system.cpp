#include "hw/memory/memory_system.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "hw/core/parameters.h"

namespace faultline {
namespace {

constexpr uint64_t line_mask = ~(line_size - 1);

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
      write_watch_(dram),
      windows_(dram) {}

void MemorySystem::connect(BusPort& bus, MemoryTiming& dram_timing) {
  bus_ = &bus;
  dram_timing_ = &dram_timing;
  choose_outer_levels();
}

void MemorySystem::declare(Metrics& metrics) {
  l1i_.declare(metrics, "l1i");
  l1d_.declare(metrics, "l1d");
  l2_.declare(metrics, "l2");
}

[[gnu::flatten]] bool MemorySystem::transport(PhysicalAccess& access, Cycles& now) {
  if (!windows_.in_latest(access.address) || !access.cacheable) [[unlikely]] {
    return transport_any(access, now);
  }
  time_access(access, now);
  return move_directly(access);
}

bool MemorySystem::move_directly(PhysicalAccess& access) {
  access.host = windows_.host(access.address);
  if (access.kind == Access::store) {
    write_bytes(access.host, access.data, access.size);
    write_watch_.wrote(access.address);
  } else {
    access.data = read_bytes(access.host, access.size);
  }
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
  } else if (windows_.find(access.address, *bus_)) {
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

void MemorySystem::time_access(PhysicalAccess& access, Cycles& now) {
  const bool write = access.kind == Access::store;
  InnerCache& l1 = first_level(access.kind);
  const BehindL1& behind =
      context_.tracer.wants(Signal::dram_busy) ? traced_behind_l1_ : behind_l1_;
  Served served{};
  if (l1.usual_ways() == 4) {
    served = time_through<4>(l1, behind, access.address, write, access.master, now);
  } else if (l1.usual_ways() == 8) {
    served = time_through<8>(l1, behind, access.address, write, access.master, now);
  } else if (l1.present()) {
    served = time_through<0>(l1, behind, access.address, write, access.master, now);
  } else {
    const Reached reached = time_without_l1(access.address, write, access.master, now);
    now = reached.end;
    served.by = reached.by;
  }
  access.line = served.line;
  access.served_by = served.by;
}

void MemorySystem::close_windows(PhysRange range) {
  windows_.close(range);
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
