#include "hw/memory/access_path.h"

#include "hw/mmu/mmu.h"

namespace faultline {

inline bool AccessPath::translate(VirtualAccess& access, VirtualAccess::Part& part, Cycles& now) {
  const Cycles start = now;
  part.translation =
      mmu_.translate({part.address, part.size, access.kind, access.requester}, *memory_, now);
  access.translating += now - start;
  access.fault = part.translation.fault;
  access.fault_address = part.address;
  return access.fault == Fault::none;
}

inline bool AccessPath::move(VirtualAccess& access, const VirtualAccess::Part& part, Access kind,
                             uint64_t& data, Cycles& now) {
  PhysicalAccess physical{.address = part.translation.address,
                          .size = part.size,
                          .kind = kind,
                          .cacheable = part.translation.cacheable,
                          .data = data};
  if (!memory_->transport(physical, now)) {
    access.fault = Fault::no_device;
    access.fault_address = part.address;
    return false;
  }
  data = physical.data;
  access.line = physical.line;
  access.host = physical.host;
  return true;
}

void AccessPath::transport(VirtualAccess& access, Cycles& now) {
  if (access.address.value % line_size + access.size > line_size) return straddle(access, now);
  VirtualAccess::Part& part = access.parts[0];
  part.address = access.address;
  part.size = access.size;
  if (!translate(access, part, now) || access.translate_only) return;
  if (access.modify != nullptr) return read_modify_write(access, now);
  move(access, part, access.kind, access.data, now);
}

void AccessPath::read_modify_write(VirtualAccess& access, Cycles& now) {
  uint64_t old = 0;
  if (!move(access, access.parts[0], Access::load, old, now)) return;
  uint64_t result = access.modify(old, access.data);
  access.data = old;
  move(access, access.parts[0], Access::store, result, now);
}

void AccessPath::straddle(VirtualAccess& access, Cycles& now) {
  auto& [low, high] = access.parts;
  low.address = access.address;
  low.size = static_cast<uint8_t>(line_size - access.address.value % line_size);
  if (!translate(access, low, now)) return;
  high.address = access.address + low.size;
  high.size = access.size - low.size;
  if (!translate(access, high, now)) return;

  const unsigned low_bits = 8 * low.size;
  uint64_t low_data = access.data;
  uint64_t high_data = access.data >> low_bits;
  if (move(access, low, access.kind, low_data, now) &&
      move(access, high, access.kind, high_data, now) && access.kind != Access::store) {
    access.data = low_data | high_data << low_bits;
  }
  access.line = nullptr;
  access.host = nullptr;
}

}  // namespace faultline
