#include "tlm/platform.h"

#include "hw/machine.h"
#include "tlm/board.h"
#include "tlm/caches.h"
#include "tlm/cpu.h"
#include "tlm/mmu.h"

namespace faultline {
namespace {

class Platform : public sc_core::sc_module {
 public:
  Platform(const sc_core::sc_module_name& name, Machine& machine,
           const volatile std::sig_atomic_t& signal_number)
      : sc_module(name),
        cpu_("cpu", machine, signal_number),
        mmu_("mmu", machine.mmu(), machine.context()),
        caches_(
            "caches", machine.memory_system(),
            machine.config().run.fast_paths ? &machine.board().dram_timing() : nullptr,
            [&hart = machine.hart()] { hart.end_slice(); }, machine.context()),
        board_("board", machine.board(), machine.context()) {
    cpu_.socket.bind(mmu_.virtual_socket);
    mmu_.physical_socket.bind(caches_.mmu_socket);
    caches_.bus_socket.bind(board_.socket);
    wire(board_.msip, msip_, cpu_.msip);
    wire(board_.mtip, mtip_, cpu_.mtip);
    wire(board_.meip, meip_, cpu_.meip);
    wire(board_.seip, seip_, cpu_.seip);
  }

 private:
  static void wire(sc_core::sc_out<bool>& from, sc_core::sc_signal<bool>& line,
                   sc_core::sc_in<bool>& to) {
    from.bind(line);
    to.bind(line);
  }

  CpuModule cpu_;
  MmuModule mmu_;
  CachesModule caches_;
  BoardModule board_;
  sc_core::sc_signal<bool> msip_{"msip"};
  sc_core::sc_signal<bool> mtip_{"mtip"};
  sc_core::sc_signal<bool> meip_{"meip"};
  sc_core::sc_signal<bool> seip_{"seip"};
};

}  // namespace

Outcome simulate(Machine& machine, const volatile std::sig_atomic_t& signal_number) {
  Platform platform("faultline", machine, signal_number);
  sc_core::sc_start();
  RunControl& run = machine.context().run;
  if (!run.ended()) {
    run.end(ExitStatus::stopped, "deadlock: an access of the hart waits for what never comes");
    machine.finish();
  }
  return run.outcome();
}

}  // namespace faultline
