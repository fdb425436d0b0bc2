// Spike's host-target interface: a word of DRAM, `tohost`, through which bare-metal tests exit and
// print. It serves exit, putchar, and the proxied `write` and `exit` calls, all in no time.
// Left out: input, and every other proxied call, which returns -ENOSYS.
#pragma once

#include <optional>

#include "hw/core/outcome.h"
#include "hw/devices/uart.h"
#include "hw/memory/physical_memory.h"

namespace faultline {

class Htif {
 public:
  Htif(PhysicalMemory& memory, const Console& console, RunControl& run)
      : memory_(memory), console_(console), run_(run) {}

  // Before the simulation starts. Throws InputError for a word outside DRAM.
  void place(PhysAddr tohost, std::optional<PhysAddr> fromhost = {});
  // Empty until placed.
  PhysRange tohost() const { return tohost_; }
  // The hart has stored to tohost().
  void written();

 private:
  void exit(uint64_t code);
  void proxy_call(PhysAddr block);
  int64_t print(PhysRange text);

  PhysicalMemory& memory_;
  const Console& console_;
  RunControl& run_;
  PhysRange tohost_;
  std::optional<PhysAddr> fromhost_;
};

}  // namespace faultline
