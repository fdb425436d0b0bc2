// The way of one access from its virtual address to its bytes: translation, then the caches.
//
// An access that straddles two lines is two, and both are translated before either moves a byte.
#pragma once

#include "hw/memory/ports.h"
#include "hw/mmu/translation.h"

namespace faultline {

class Mmu;

struct VirtualAccess {
  // What became of the part of the access that lies in one line.
  struct Part {
    VirtAddr address;
    uint8_t size = 0;  // 0 if there is no such part, or the first one's fault came before it.
    Translation translation;
  };
  using Modify = uint64_t (*)(uint64_t old, uint64_t operand);

  VirtualAccess(VirtAddr at, uint8_t bytes, Access of_kind, Requester by)
      : address(at), size(bytes), kind(of_kind), requester(by) {}

  VirtAddr address;
  uint8_t size;  // At most 8.
  Access kind;
  Requester requester;
  bool translate_only = false;  // As a failing SC does.
  Modify modify = nullptr;      // Makes a store atomic: `data` is the operand, then the old value.
  uint64_t data = 0;

  // Results.
  Fault fault = Fault::none;
  VirtAddr fault_address;
  Part parts[2];
  Cycles translating;  // How much of its time that took.
  LineAnchor* line =
      nullptr;  // These two are as in PhysicalAccess, and null for a straddling access.
  uint8_t* host = nullptr;
};

// Memory as the hart sees it.
class VirtualPort {
 public:
  virtual ~VirtualPort() = default;
  // Moves `now` to the end of the access, or to its fault.
  virtual void transport(VirtualAccess& access, Cycles& now) = 0;
};

class AccessPath final : public VirtualPort {
 public:
  explicit AccessPath(Mmu& mmu) : mmu_(mmu) {}
  void connect(PhysicalPort& memory) { memory_ = &memory; }

  void transport(VirtualAccess& access, Cycles& now) override;

 private:
  bool translate(VirtualAccess& access, VirtualAccess::Part& part, Cycles& now);
  bool move(VirtualAccess& access, const VirtualAccess::Part& part, Access kind, uint64_t& data,
            Cycles& now);
  void read_modify_write(VirtualAccess& access, Cycles& now);
  void straddle(VirtualAccess& access, Cycles& now);

  Mmu& mmu_;
  PhysicalPort* memory_ = nullptr;
};

}  // namespace faultline
