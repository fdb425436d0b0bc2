#include "tlm/dram.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "tlm/payloads.h"

namespace faultline {

DramModule::DramModule(const sc_core::sc_module_name& name, PhysicalMemory& memory,
                       MemoryTiming& timing)
    : sc_module(name), memory_(memory), timing_(timing) {
  socket.bind(*this);
}

void DramModule::guard(Interlock& interlock) {
  interlock_ = &interlock;
  interlock.on_lock([this](PhysRange lines) {
    const uint64_t first = lines.base - memory_.range().base;
    socket->invalidate_direct_mem_ptr(first, first + lines.size - 1);
  });
  interlock.on_unlock([this] { unlocked_.notify(); });
}

PhysRange DramModule::range_of(const tlm::tlm_generic_payload& payload) const {
  return {memory_.range().base + payload.get_address(), payload.get_data_length()};
}

const BusAttributes& DramModule::attributes_of(const tlm::tlm_generic_payload& payload) const {
  const auto* attributes = payload.get_extension<BusAttributes>();
  return attributes != nullptr ? *attributes : default_attributes_;
}

// Sets the response either way.
bool DramModule::accept(tlm::tlm_generic_payload& payload) const {
  if (refuse_unless_plain(payload)) return false;
  const PhysRange range = range_of(payload);
  const bool inside = memory_.range().contains(range.base, range.size);
  payload.set_response_status(inside ? tlm::TLM_OK_RESPONSE : tlm::TLM_ADDRESS_ERROR_RESPONSE);
  return inside;
}

void DramModule::b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
  if (!accept(payload)) return;
  const bool checked = interlock_ != nullptr && attributes_of(payload).master != Master::dma &&
                       payload.get_command() != tlm::TLM_IGNORE_COMMAND;
  if (checked && !pass_interlock(range_of(payload), payload.is_write(), delay)) return;
  serve(payload, delay);
}

tlm::tlm_sync_enum DramModule::nb_transport_fw(tlm::tlm_generic_payload& payload,
                                               tlm::tlm_phase& phase, sc_core::sc_time& delay) {
  if (phase != tlm::BEGIN_REQ) return tlm::TLM_ACCEPTED;  // An ignorable phase.
  if (accept(payload)) serve(payload, delay);
  return tlm::TLM_COMPLETED;
}

// False when the conflict has stopped the run, and the access must not happen.
bool DramModule::pass_interlock(PhysRange range, bool write, sc_core::sc_time& delay) {
  const auto conflicts = [&] { return interlock_->conflicts(range, write, simulated_now()); };
  if (!conflicts()) return true;
  // The request may complete between the platform's time and the initiator's.
  wait(std::exchange(delay, sc_core::SC_ZERO_TIME));
  wait(sc_core::SC_ZERO_TIME);
  if (!conflicts()) return true;
  const InterlockMode mode = interlock_->report(range, write, simulated_now());
  if (mode == InterlockMode::stall) {
    while (conflicts()) wait(unlocked_);
    interlock_->end_stall(simulated_now());
  }
  return mode != InterlockMode::stop;
}

void DramModule::serve(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
  const BusAttributes& attributes = attributes_of(payload);
  const PhysRange range = range_of(payload);
  const bool timing_only = attributes.part == Part::timing_only;
  if (payload.get_command() == tlm::TLM_IGNORE_COMMAND && !timing_only) return;

  if (!timing_only) move_bytes(payload, range);
  if (payload.is_write() && attributes.master == Master::dma) {
    if (snoopers_ != nullptr) {
      for (DmaSnooper* snooper : *snoopers_) snooper->dma_wrote(range);
    }
  } else if (payload.is_write() && htif_ != nullptr && htif_->tohost().overlaps(range)) {
    htif_->written();
  }
  if (attributes.part != Part::data_only) {
    const bool write = timing_only ? attributes.write : payload.is_write();
    const Time now = simulated_now();
    delay = to_sc_time(timing_.access(range, write, attributes.master, now + to_time(delay)) - now);
  }
  if (attributes.master != Master::dma) payload.set_dmi_allowed(!watched(range));
}

void DramModule::move_bytes(tlm::tlm_generic_payload& payload, PhysRange range) {
  uint8_t* host = memory_.host(range.base);
  if (payload.is_write()) std::memcpy(host, payload.get_data_ptr(), range.size);
  if (payload.is_read()) std::memcpy(payload.get_data_ptr(), host, range.size);
}

bool DramModule::watched(PhysRange range) const {
  return (htif_ != nullptr && lines_of(htif_->tohost()).overlaps(range)) ||
         (interlock_ != nullptr && interlock_->guards_line_of(range));
}

unsigned DramModule::transport_dbg(tlm::tlm_generic_payload& payload) {
  PhysRange range = range_of(payload);
  if (!memory_.range().contains(range.base)) return 0;
  range.size = std::min(range.size, memory_.range().end() - range.base);
  move_bytes(payload, range);
  return range.size;
}

bool DramModule::get_direct_mem_ptr(tlm::tlm_generic_payload& payload, tlm::tlm_dmi& dmi) {
  const PhysAddr address = memory_.range().base + payload.get_address();
  const bool granted = memory_.range().contains(address) && !watched({address, 1});
  PhysRange range = lines_of({address, 1});
  if (granted) {
    range = memory_.range();
    if (htif_ != nullptr) range = beside(range, lines_of(htif_->tohost()), address);
    if (interlock_ != nullptr) range = interlock_->unguarded_around(address, range);
    dmi.set_dmi_ptr(memory_.host(range.base));
    dmi.set_read_latency(sc_core::SC_ZERO_TIME);
    dmi.set_write_latency(sc_core::SC_ZERO_TIME);
  }
  dmi.allow_read_write();  // In a refusal, this says what is refused.
  dmi.set_start_address(range.base - memory_.range().base);
  dmi.set_end_address(range.end() - memory_.range().base - 1);
  return granted;
}

}  // namespace faultline
