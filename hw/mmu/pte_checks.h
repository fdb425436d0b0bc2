// What a page-table entry allows. Walks and TLB hits use the same checks.
#pragma once

#include "hw/mmu/translation.h"
#include "sw/abi/mmu_formats.h"

namespace faultline {

// Whether it leads to another table, with nothing set that only a leaf may have.
constexpr bool is_pointer(Pte pte) {
  constexpr uint64_t for_software = 0x300;
  return (pte.bits & ~(Pte::ppn_mask | Pte::g | for_software)) == Pte::v;
}

// Whether it maps a page.
constexpr Fault check_leaf(Pte pte, bool pbmte) {
  if (!pte.valid()) return Fault::not_present;
  const bool rights_defined = pte.has(Pte::r) || (pte.has(Pte::x) && !pte.has(Pte::w));
  const bool high_bits_defined = !pte.has_any(Pte::reserved | Pte::pbmt) ||
                                 (pbmte && !pte.has_any(Pte::reserved) && !pte.has(Pte::pbmt));
  return rights_defined && high_bits_defined ? Fault::none : Fault::reserved_encoding;
}

// A superpage starts at a multiple of its size, which is 2^order pages.
constexpr Fault check_alignment(Pte leaf, unsigned order) {
  const bool aligned = (leaf.ppn() & ((uint64_t{1} << order) - 1)) == 0;
  return aligned ? Fault::none : Fault::misaligned_superpage;
}

// R, W or X.
constexpr uint64_t right_for(Access kind) {
  return kind == Access::fetch ? Pte::x : kind == Access::load ? Pte::r : Pte::w;
}

// What a leaf must have set once the access is made.
constexpr uint64_t ad_for(Access kind) { return kind == Access::store ? Pte::a | Pte::d : Pte::a; }

// Fault::ad_clear comes last: it means that the access is allowed, once A and D are set.
constexpr Fault check_access(Pte leaf, const TranslationRequest& request) {
  const Requester& by = request.requester;
  const bool reachable = by.privilege == Privilege::user
                             ? leaf.has(Pte::u)
                             : !leaf.has(Pte::u) || (by.sum && request.kind != Access::fetch);
  if (!reachable) return Fault::wrong_privilege;
  const bool read_as_code = request.kind == Access::load && by.mxr && leaf.has(Pte::x);
  if (!leaf.has(right_for(request.kind)) && !read_as_code) return Fault::not_permitted;
  return leaf.has(ad_for(request.kind)) ? Fault::none : Fault::ad_clear;
}

inline constexpr uint64_t needs_by_kind[] = {right_for(Access::fetch) | ad_for(Access::fetch),
                                             right_for(Access::load) | ad_for(Access::load),
                                             right_for(Access::store) | ad_for(Access::store)};

// Whether check_access() passes whatever SUM and MXR are.
constexpr bool always_allows(Pte leaf, Access kind, Privilege privilege) {
  const uint64_t needed = needs_by_kind[static_cast<unsigned>(kind)];
  const uint64_t owner = privilege == Privilege::user ? Pte::u : 0;
  return (leaf.bits & (needed | Pte::u)) == (needed | owner);
}

// Whether it is a cacheable leaf that check_leaf() and always_allows() pass, for a load or a store.
constexpr bool plainly_allows(Pte pte, Access kind, Privilege privilege) {
  const uint64_t needed = Pte::v | Pte::r | needs_by_kind[static_cast<unsigned>(kind)];
  const uint64_t owner = privilege == Privilege::user ? Pte::u : 0;
  return (pte.bits & (needed | Pte::u | Pte::reserved | Pte::pbmt)) == (needed | owner);
}

}  // namespace faultline
