#include "hw/devices/plic.h"

#include <bit>

namespace faultline {
namespace {

constexpr uint32_t priority_mask = 7;

enum class Field { none, priority, pending, enable, threshold, claim };

struct Register {
  Field field = Field::none;
  uint64_t index = 0;  // The source or the context.
};

Register decode(uint64_t offset) {
  switch (offset) {
    case 0x1000: return {Field::pending};
    case 0x2000: return {Field::enable, Plic::machine};
    case 0x2080: return {Field::enable, Plic::supervisor};
    case 0x20'0000: return {Field::threshold, Plic::machine};
    case 0x20'0004: return {Field::claim, Plic::machine};
    case 0x20'1000: return {Field::threshold, Plic::supervisor};
    case 0x20'1004: return {Field::claim, Plic::supervisor};
    default: break;
  }
  const uint64_t source = offset / 4;
  return source > 0 && source < Plic::sources ? Register{Field::priority, source} : Register{};
}

}  // namespace

void Plic::set_input(unsigned source, bool level) {
  const uint32_t bit = uint32_t{1} << source;
  if (level == ((inputs_ & bit) != 0)) return;
  inputs_ ^= bit;
  requests_ = level ? requests_ | bit : requests_ & ~bit;
}

// The lowest source wins a tie.
unsigned Plic::most_urgent(const Target& target) const {
  unsigned best = 0;
  for (uint32_t left = pending() & target.enabled; left != 0; left &= left - 1) {
    const unsigned source = std::countr_zero(left);
    if (priority_[source] > priority_[best]) best = source;
  }
  return best;
}

std::optional<uint64_t> Plic::peek(RegisterAccess access) const {
  if (access.size != 4) return std::nullopt;
  const auto [field, index] = decode(access.offset);
  switch (field) {
    case Field::priority: return priority_[index];
    case Field::pending: return pending();
    case Field::enable: return targets_[index].enabled;
    case Field::threshold: return targets_[index].threshold;
    case Field::claim: return most_urgent(targets_[index]);  // The threshold plays no part.
    case Field::none: break;
  }
  return 0;
}

std::optional<uint64_t> Plic::read(RegisterAccess access) {
  const std::optional<uint64_t> value = peek(access);
  if (value.value_or(0) != 0 && decode(access.offset).field == Field::claim) {
    const uint32_t bit = uint32_t{1} << *value;
    claimed_ |= bit;
    requests_ &= ~(bit & edge_triggered_);
  }
  return value;
}

bool Plic::write(RegisterAccess access, uint64_t value) {
  if (access.size != 4) return false;
  const auto [field, index] = decode(access.offset);
  switch (field) {
    case Field::priority: priority_[index] = value & priority_mask; break;
    case Field::enable: targets_[index].enabled = value & ~uint32_t{1}; break;
    case Field::threshold: targets_[index].threshold = value & priority_mask; break;
    case Field::claim:
      // Completing a source that the context has not enabled does nothing.
      if (value < sources) claimed_ &= ~(uint32_t{1} << value & targets_[index].enabled);
      break;
    case Field::pending:
    case Field::none: break;
  }
  return true;
}

uint32_t Plic::lines(Time /*now*/) const {
  const auto line = [this](Line context) {
    const Target& target = targets_[context];
    return uint32_t{priority_[most_urgent(target)] > target.threshold} << context;
  };
  return line(machine) | line(supervisor);
}

}  // namespace faultline
