// The board as one SystemC module: the bus, with DRAM, the disk and the devices on it.
//
// The hart calls b_transport from a thread, with its lead over sc_time_stamp() as the delay. Every
// device but the probe port waits that delay out first. Interrupt lines follow a register access
// within a few delta cycles, so the hart must yield while there is activity at the current time.
// No event is pending while nothing is going to happen.
#pragma once

#include <memory>
#include <systemc>
#include <tlm>

#include "hw/core/context.h"

namespace faultline {

class Board;

class BoardModule : public sc_core::sc_module {
 public:
  tlm::tlm_target_socket<> socket{"socket"};
  sc_core::sc_out<bool> msip{"msip"};
  sc_core::sc_out<bool> mtip{"mtip"};
  sc_core::sc_out<bool> meip{"meip"};
  sc_core::sc_out<bool> seip{"seip"};

  BoardModule(const sc_core::sc_module_name& name, Board& board, Context& context);
  ~BoardModule() override;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace faultline
