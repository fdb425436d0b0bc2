#include "tlm/bus.h"

#include <algorithm>

namespace faultline {

BusModule::BusModule(const sc_core::sc_module_name& name) : sc_module(name) {
  socket.register_b_transport(this, &BusModule::b_transport);
  socket.register_nb_transport_fw(this, &BusModule::nb_transport_fw);
  socket.register_transport_dbg(this, &BusModule::transport_dbg);
  socket.register_get_direct_mem_ptr(this, &BusModule::get_direct_mem_ptr);
  targets_.register_nb_transport_bw(this, &BusModule::nb_transport_bw);
  targets_.register_invalidate_direct_mem_ptr(this, &BusModule::invalidate_direct_mem_ptr);
}

void BusModule::map(PhysRange window, tlm::tlm_target_socket<>& target) {
  windows_.push_back(window);
  targets_.bind(target);
}

int BusModule::enter(tlm::tlm_generic_payload& payload, uint64_t length) const {
  const PhysAddr address{payload.get_address()};
  for (size_t target = 0; target < windows_.size(); ++target) {
    if (!windows_[target].contains(address, length)) continue;
    payload.set_address(address - windows_[target].base);
    return static_cast<int>(target);
  }
  return -1;
}

void BusModule::leave(tlm::tlm_generic_payload& payload, int target) const {
  payload.set_address(payload.get_address() + windows_[target].base.value);
}

void BusModule::b_transport(int /*initiator*/, tlm::tlm_generic_payload& payload,
                            sc_core::sc_time& delay) {
  const int target = enter(payload, payload.get_data_length());
  if (target < 0) return payload.set_response_status(tlm::TLM_ADDRESS_ERROR_RESPONSE);
  targets_[target]->b_transport(payload, delay);
  leave(payload, target);
}

tlm::tlm_sync_enum BusModule::nb_transport_fw(int initiator, tlm::tlm_generic_payload& payload,
                                              tlm::tlm_phase& phase, sc_core::sc_time& delay) {
  const bool begins = phase == tlm::BEGIN_REQ;
  const bool ends = phase == tlm::END_RESP;
  const int target = begins ? enter(payload, payload.get_data_length()) : open_.at(&payload).target;
  if (target < 0) {
    payload.set_response_status(tlm::TLM_ADDRESS_ERROR_RESPONSE);
    return tlm::TLM_COMPLETED;
  }
  const tlm::tlm_sync_enum status = targets_[target]->nb_transport_fw(payload, phase, delay);
  if (status == tlm::TLM_COMPLETED || ends) {
    if (!begins) open_.erase(&payload);
  } else if (begins) {
    open_[&payload] = {initiator, target};
  }
  return status;
}

tlm::tlm_sync_enum BusModule::nb_transport_bw(int /*target*/, tlm::tlm_generic_payload& payload,
                                              tlm::tlm_phase& phase, sc_core::sc_time& delay) {
  const int initiator = open_.at(&payload).initiator;
  const tlm::tlm_sync_enum status = socket[initiator]->nb_transport_bw(payload, phase, delay);
  if (status == tlm::TLM_COMPLETED || phase == tlm::END_RESP) open_.erase(&payload);
  return status;
}

unsigned BusModule::transport_dbg(int /*initiator*/, tlm::tlm_generic_payload& payload) {
  const int target = enter(payload, 1);
  if (target < 0) return 0;
  const unsigned moved = targets_[target]->transport_dbg(payload);
  leave(payload, target);
  return moved;
}

bool BusModule::get_direct_mem_ptr(int /*initiator*/, tlm::tlm_generic_payload& payload,
                                   tlm::tlm_dmi& dmi) {
  const int target = enter(payload, 1);
  if (target < 0) {
    dmi.set_start_address(payload.get_address());
    dmi.set_end_address(payload.get_address());
    return false;
  }
  const bool granted = targets_[target]->get_direct_mem_ptr(payload, dmi);
  leave(payload, target);
  const PhysRange window = windows_[target];
  dmi.set_start_address(window.base.value + dmi.get_start_address());
  dmi.set_end_address(window.base.value +
                      std::min<uint64_t>(dmi.get_end_address(), window.size - 1));
  return granted;
}

void BusModule::invalidate_direct_mem_ptr(int target, sc_dt::uint64 first, sc_dt::uint64 last) {
  const PhysRange window = windows_[target];
  if (first >= window.size) return;
  last = std::min<uint64_t>(last, window.size - 1);
  for (unsigned initiator = 0; initiator < socket.size(); ++initiator) {
    socket[initiator]->invalidate_direct_mem_ptr(window.base.value + first,
                                                 window.base.value + last);
  }
}

}  // namespace faultline
