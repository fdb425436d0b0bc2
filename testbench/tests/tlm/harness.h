// What a test of SystemC modules needs. Each test gets a simulation of its own, and fails on any
// SystemC warning or error. Build the modules, then call run_thread() once.
#pragma once

#include <gtest/gtest.h>
#include <tlm_utils/simple_initiator_socket.h>

#include <functional>
#include <optional>
#include <systemc>
#include <tlm>
#include <vector>

#include "tlm/bus_attributes.h"

namespace faultline::test {

// Runs `body` as a SystemC thread, and simulates until no event is left. Fails if it did not
// return.
void run_thread(const std::function<void()>& body);

// A loosely timed initiator.
class Initiator : public sc_core::sc_module {
 public:
  tlm_utils::simple_initiator_socket<Initiator> socket{"socket"};
  // Both are used by the next access, which updates the delay.
  sc_core::sc_time delay;
  tlm::tlm_generic_payload payload;
  std::vector<std::pair<uint64_t, uint64_t>> invalidations;  // First and last address.

  explicit Initiator(const sc_core::sc_module_name& name);

  // Blocking transport. These two fail the test unless the response is OK.
  uint64_t read(PhysAddr address, unsigned size = 4);
  void write(PhysAddr address, uint64_t value, unsigned size = 4);
  tlm::tlm_response_status transport(tlm::tlm_command command, PhysAddr address, uint64_t& data,
                                     unsigned size);
  // Debug transport; returns how many bytes moved.
  unsigned debug(tlm::tlm_command command, PhysAddr address, uint64_t& data, unsigned size);
  std::optional<tlm::tlm_dmi> direct(PhysAddr address);

  Time now() const { return simulated_now() + to_time(delay); }

 private:
  void prepare(tlm::tlm_command command, PhysAddr address, uint64_t& data, unsigned size);
  void invalidate(sc_dt::uint64 first, sc_dt::uint64 last) {
    invalidations.emplace_back(first, last);
  }
};

}  // namespace faultline::test
