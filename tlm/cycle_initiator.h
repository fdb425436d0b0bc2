// What the modules on the hart's side share: their blocks count cycles and move integers, and their
// sockets annotate delays and move bytes.
#pragma once

#include <algorithm>
#include <cstring>

#include "hw/core/clock.h"
#include "tlm/bus_attributes.h"

namespace faultline {

inline Cycles cycle_after(const sc_core::sc_time& delay, const Clock& clock) {
  return clock.cycle_at(simulated_now() + to_time(delay));
}

inline sc_core::sc_time delay_until(Cycles cycle, const Clock& clock) {
  return to_sc_time(clock.time_of(cycle) - simulated_now());
}

// Sends one transaction at a time, in a payload that it reuses with `Attributes` attached.
template <class Attributes>
class CycleInitiator {
 public:
  CycleInitiator(tlm::tlm_initiator_socket<>& socket, const Clock& clock)
      : socket_(socket), clock_(clock) {
    payload_.set_extension(&attributes);
  }
  CycleInitiator(const CycleInitiator&) = delete;
  CycleInitiator& operator=(const CycleInitiator&) = delete;
  ~CycleInitiator() { payload_.clear_extension(&attributes); }

  tlm::tlm_generic_payload& prepare(tlm::tlm_command command, uint64_t address, unsigned size,
                                    void* data) {
    payload_.set_command(command);
    payload_.set_address(address);
    payload_.set_data_ptr(static_cast<unsigned char*>(data));
    payload_.set_data_length(size);
    payload_.set_streaming_width(size);
    payload_.set_dmi_allowed(false);
    payload_.set_response_status(tlm::TLM_INCOMPLETE_RESPONSE);
    return payload_;
  }

  // Moves the low `size` bytes of `data`, and `now` to the end of the transaction.
  bool transport(Access kind, uint64_t address, unsigned size, uint64_t& data, Cycles& now) {
    const bool write = kind == Access::store;
    if (!write) data = 0;
    sc_core::sc_time delay = delay_until(now, clock_);
    socket_->b_transport(
        prepare(write ? tlm::TLM_WRITE_COMMAND : tlm::TLM_READ_COMMAND, address, size, &data),
        delay);
    now = cycle_after(delay, clock_);
    return payload_.is_response_ok();
  }

  bool peek(uint64_t address, unsigned size, uint64_t& data) {
    data = 0;
    return socket_->transport_dbg(prepare(tlm::TLM_READ_COMMAND, address, size, &data)) == size;
  }

  Attributes attributes;

 private:
  tlm::tlm_initiator_socket<>& socket_;
  const Clock& clock_;
  tlm::tlm_generic_payload payload_;
};

// An ignorable extension that carries a plain struct.
template <class Fields>
struct Extension : tlm::tlm_extension<Extension<Fields>>, Fields {
  tlm::tlm_extension_base* clone() const override { return new Extension(*this); }
  void copy_from(const tlm::tlm_extension_base& other) override {
    *this = static_cast<const Extension&>(other);
  }
};

constexpr uint64_t no_boundary = 0;

// Serves a payload of any length in pieces of at most 8 bytes, none of which crosses a multiple of
// `boundary`. `serve(address, size, data)` gives false for an error, which ends the transaction.
template <class Serve>
void serve_in_pieces(tlm::tlm_generic_payload& payload, uint64_t boundary, Serve serve) {
  payload.set_response_status(tlm::TLM_OK_RESPONSE);
  if (payload.get_command() == tlm::TLM_IGNORE_COMMAND) return;
  for (uint64_t done = 0; done < payload.get_data_length();) {
    const uint64_t address = payload.get_address() + done;
    const uint64_t room = boundary == no_boundary ? 8 : boundary - address % boundary;
    const auto size =
        static_cast<uint8_t>(std::min({uint64_t{8}, payload.get_data_length() - done, room}));
    uint64_t data = 0;
    if (payload.is_write()) std::memcpy(&data, payload.get_data_ptr() + done, size);
    if (!serve(address, size, data)) {
      return payload.set_response_status(tlm::TLM_ADDRESS_ERROR_RESPONSE);
    }
    if (payload.is_read()) std::memcpy(payload.get_data_ptr() + done, &data, size);
    done += size;
  }
}

}  // namespace faultline
