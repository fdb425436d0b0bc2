// What the MMU tells a debugger or a log. Observing changes no result.
#pragma once

#include <string_view>

#include "hw/mmu/translation.h"

namespace faultline {

// How far an access went for its answer. Segments and the direct window count as the first level,
// and a refill trap as a walk.
enum class FoundIn : uint8_t { untranslated, l1, l2, walk };

// Each call comes at the end of what it reports.
class TranslationObserver {
 public:
  virtual ~TranslationObserver() = default;
  // Level 0 holds the smallest pages.
  virtual void table_accessed(Cycles at, PhysAddr address, unsigned level, uint64_t data,
                              bool write) = 0;
  virtual void translated(Cycles at, const TranslationRequest& request,
                          const Translation& translation, FoundIn where) = 0;
};

constexpr std::string_view fault_name(Fault fault) {
  switch (fault) {
    case Fault::none: return "none";
    case Fault::non_canonical: return "non_canonical";
    case Fault::not_present: return "not_present";
    case Fault::reserved_encoding: return "reserved_encoding";
    case Fault::misaligned_superpage: return "misaligned_superpage";
    case Fault::wrong_privilege: return "wrong_privilege";
    case Fault::not_permitted: return "not_permitted";
    case Fault::ad_clear: return "ad_clear";
    case Fault::segment_limit: return "segment_limit";
    case Fault::tlb_miss: return "tlb_miss";
    case Fault::pmp_denied: return "pmp_denied";
    case Fault::no_device: return "no_device";
  }
  return "unknown";
}

}  // namespace faultline
