#include "tlm/device.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "tlm/bus_attributes.h"
#include "tlm/payloads.h"

namespace faultline {
namespace {

bool fits_a_register(const tlm::tlm_generic_payload& payload) {
  const unsigned size = payload.get_data_length();
  return std::has_single_bit(size) && size <= sizeof(uint64_t) && payload.get_address() % size == 0;
}

bool deliver(std::optional<uint64_t> value, tlm::tlm_generic_payload& payload) {
  if (value) std::memcpy(payload.get_data_ptr(), &*value, payload.get_data_length());
  return value.has_value();
}

}  // namespace

DeviceModule::DeviceModule(const sc_core::sc_module_name& name, Device& device,
                           DeviceOptions options)
    : sc_module(name), irq("irq", options.lines), device_(device), options_(options) {
  socket.register_b_transport(this, &DeviceModule::b_transport);
  socket.register_transport_dbg(this, &DeviceModule::transport_dbg);
  SC_THREAD(work);
  set_stack_size(256 * kib);  // The work reaches waveform writers and consoles.
}

void DeviceModule::b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
  if (refuse_unless_plain(payload)) return;
  if (!fits_a_register(payload)) return payload.set_response_status(tlm::TLM_BURST_ERROR_RESPONSE);
  if (options_.ordered) catch_up(delay);
  const bool ok = access(payload, simulated_now() + to_time(delay));
  payload.set_response_status(ok ? tlm::TLM_OK_RESPONSE : tlm::TLM_ADDRESS_ERROR_RESPONSE);
  delay += to_sc_time(options_.latency);
  if (options_.ordered) refresh();
}

// Afterwards the device has done all that was due by the initiator's time, and is not in the midst
// of a DMA transfer.
void DeviceModule::catch_up(sc_core::sc_time& delay) {
  wait(std::exchange(delay, sc_core::SC_ZERO_TIME));
  while (working_ || wake_time_ <= simulated_now()) wait(worked_);
}

bool DeviceModule::access(tlm::tlm_generic_payload& payload, Time at) {
  const RegisterAccess access{payload.get_address(), payload.get_data_length(), at};
  if (payload.is_read()) return deliver(device_.read(access), payload);
  if (!payload.is_write()) return true;
  uint64_t value = 0;
  std::memcpy(&value, payload.get_data_ptr(), access.size);
  return device_.write(access, value);
}

unsigned DeviceModule::transport_dbg(tlm::tlm_generic_payload& payload) {
  if (!payload.is_read() || !fits_a_register(payload)) return 0;
  const RegisterAccess access{payload.get_address(), payload.get_data_length(), simulated_now()};
  return deliver(device_.peek(access), payload) ? access.size : 0;
}

void DeviceModule::refresh() {
  if (working_) return;  // The thread looks again when it has finished.
  const Time now = simulated_now();
  const Time due = device_.lines(now) != driven_ ? now : std::max(now, device_.next_event(now));
  if (due == wake_time_) return;
  wake_.cancel();
  wake_time_ = due;
  if (due != Time::never()) wake_.notify(to_sc_time(due - now));
}

// Only this thread writes the outputs, because a signal has one writer.
void DeviceModule::work() {
  for (;;) {
    working_ = true;
    wake_time_ = Time::never();
    device_.advance(simulated_now());
    driven_ = device_.lines(simulated_now());
    for (size_t line = 0; line < irq.size(); ++line) irq[line].write((driven_ >> line & 1) != 0);
    working_ = false;
    refresh();
    worked_.notify();
    wait(wake_);
  }
}

}  // namespace faultline
