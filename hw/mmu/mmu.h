// The memory-management unit as the hart sees it. An access passes the segments, then the pager
// (TLBs and walker), then physical memory protection; this class owns those and their CSRs.
//
// Time: it serves one access at a time, and adds the cycles that this takes to `now`. Segment and
// protection checks take none. Left out: speculative walks, hits under a miss, two-stage paging.
#pragma once

#include <memory>
#include <optional>

#include "hw/core/context.h"
#include "hw/memory/ports.h"
#include "hw/mmu/mmu_config.h"
#include "hw/mmu/translation.h"

namespace faultline {

class Metrics;
class Pager;
class TranslationObserver;

class Mmu {
 public:
  static constexpr unsigned satp_csr = 0x180;

  // `config` must have passed validate().
  Mmu(const MmuConfig& config, Context& context);
  Mmu(const Mmu&) = delete;
  Mmu& operator=(const Mmu&) = delete;
  ~Mmu();

  void declare(Metrics& metrics);

  // For every access, in M-mode and with paging off too. Page tables are reached through `memory`.
  Translation translate(const TranslationRequest& request, PhysicalPort& memory, Cycles& now);
  // Makes every access look in the modelled TLBs, which changes no result. Call it before the
  // first.
  void forgo_shortcuts();
  // For debuggers: takes no time, changes nothing, and checks no permission. Segments apply, as
  // they do to U-mode.
  Translation peek(VirtAddr address, PhysicalPort& memory) const;

  // Whether accesses at this privilege are translated now.
  bool translates(Privilege privilege) const;
  // The physical addresses at which a load or store at this privilege needs nothing but the pager's
  // models, or nothing at all if it is not translated. None while anything must see each access.
  PhysRange plain_range(Privilege privilege) const;
  // What translate() adds to a translated access that hits at the first level.
  Cycles hit_latency(Access kind) const;
  // Counts translated accesses that shortcuts served; see Translation::anchor.
  void count_hits(Access kind, uint64_t hits);

  // sfence.vma. An absent operand is x0, and means all.
  void fence(std::optional<VirtAddr> address, std::optional<Asid> asid, Cycles& now);

  // satp, pmpcfg, pmpaddr and the custom CSRs; nothing for any other number. The hart checks
  // privilege and TVM.
  std::optional<uint64_t> read_csr(unsigned number) const;
  // True when every shortcut must be dropped.
  bool write_csr(unsigned number, uint64_t value, Cycles& now);

  // The bits of menvcfg that belong to the MMU, and their new values.
  uint64_t envcfg_writable() const;
  void set_envcfg(uint64_t menvcfg);

  // From now on `observer` sees every access: no translation has an anchor.
  void observe(TranslationObserver& observer);

  // Where another implementation of a TLB or of the walker is plugged in.
  Pager& pager();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace faultline
