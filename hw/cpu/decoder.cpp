#include "hw/cpu/decoder.h"

namespace faultline {
namespace {

constexpr Encoding illegal{0, Unit::system, illegal_instruction};

size_t group_of(uint32_t bits) { return field(bits, 6, 2) << 3 | field(bits, 14, 12); }

int32_t immediate_of(uint32_t bits) {
  const auto at = [bits](unsigned high, unsigned low, unsigned shift) {
    return field(bits, high, low) << shift;
  };
  switch (field(bits, 6, 0)) {
    case opcode::store:
    case opcode::store_fp: return sign_extend(at(31, 25, 5) | at(11, 7, 0), 12);
    case opcode::branch:
      return sign_extend(at(31, 31, 12) | at(7, 7, 11) | at(30, 25, 5) | at(11, 8, 1), 13);
    case opcode::jal:
      return sign_extend(at(31, 31, 20) | at(19, 12, 12) | at(20, 20, 11) | at(30, 21, 1), 21);
    case opcode::lui:
    case opcode::auipc: return static_cast<int32_t>(at(31, 12, 12));
    default: return sign_extend(at(31, 20, 0), 12);
  }
}

}  // namespace

Decoder::Decoder(const CpuConfig& config, Block& nowhere)
    : taken_penalty_(tally::of(config.taken_penalty)), nowhere_(nowhere) {
  // The first match wins: the floating-point CSRs come before all the others.
  for (const auto group : {integer_encodings(), memory_encodings(), control_encodings(),
                           fp_encodings(), system_encodings()}) {
    for (const Encoding& encoding : group) {
      for (uint32_t funct3 = 0; funct3 < 8; ++funct3) {
        const uint32_t bits = field(encoding.pattern.match, 6, 0) | funct3 << 12;
        if (((bits ^ encoding.pattern.match) & encoding.pattern.mask & 0x707f) != 0) continue;
        candidates_[group_of(bits)].push_back(&encoding);
      }
    }
  }
  const std::pair<Unit, Cycles> latencies[] = {
      {Unit::alu, config.alu_latency},
      {Unit::multiply, config.multiply_latency},
      {Unit::divide, config.divide_latency},
      {Unit::load, config.load_latency},
      {Unit::store, config.store_latency},
      {Unit::atomic, config.atomic_latency},
      {Unit::branch, config.branch_latency},
      {Unit::jump, config.branch_latency + config.taken_penalty},
      {Unit::floating, config.float_latency},
      {Unit::float_divide, config.float_divide_latency},
      {Unit::system, config.system_latency}};
  for (const auto& [unit, latency] : latencies) {
    costs_[static_cast<size_t>(unit)] = tally::instruction + tally::of(latency);
  }
}

const Encoding& Decoder::find(uint32_t bits) const {
  for (const Encoding* encoding : candidates_[group_of(bits)]) {
    if ((bits & encoding->pattern.mask) == encoding->pattern.match) return *encoding;
  }
  return illegal;
}

bool Decoder::decode(uint32_t bits, const HitCosts& hits, Op* op) const {
  const bool compressed = is_compressed(bits);
  const uint32_t full = compressed ? expand(static_cast<uint16_t>(bits)) : bits;
  const Encoding& encoding = find(full);
  const Unit unit = encoding.unit;

  op->run = encoding.run;
  op->immediate = immediate_of(full);
  op->rd = field(full, 11, 7);
  op->rs1 = field(full, 19, 15);
  op->rs2 = field(full, 24, 20);
  if (op->rd == 0 && encoding.destination == Destination::x) op->rd = Op::discarded;
  if (unit == Unit::branch || unit == Unit::jump) {
    op->link = &nowhere_;
  } else {
    op->bits = compressed ? field(bits, 15, 0) : bits;
  }

  const bool accesses = unit == Unit::load || unit == Unit::store;
  op[1].run = leave_block;
  op[1].before = op->before + costs_[static_cast<size_t>(unit)] + (accesses ? hits.data : 0);
  op[1].offset = static_cast<int8_t>(op->offset + (compressed ? 2 : 4));
  return unit != Unit::jump && unit != Unit::system;
}

void Decoder::end_line(uint16_t low_half, Op* op) const {
  op->run = enter_next_line;
  op->link = &nowhere_;
  op->immediate = low_half;
}

}  // namespace faultline
