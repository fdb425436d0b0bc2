// What a page-table entry allows. Walks and TLB hits use the same checks.
#pragma once

#include "hw/mmu/translation.h"
#include "sw/abi/mmu_formats.h"

namespace faultline {

// Whether it is an entry at all.
constexpr Fault check_encoding(Pte pte, bool pbmte) {
  if (!pte.valid()) return Fault::not_present;
  const uint64_t leaf_only = Pte::a | Pte::d | Pte::u | Pte::pbmt;
  const bool reserved = pte.has_any(Pte::reserved) || (pte.has(Pte::w) && !pte.has(Pte::r)) ||
                        pte.has(Pte::pbmt) || (!pbmte && pte.has_any(Pte::pbmt)) ||
                        (!pte.leaf() && pte.has_any(leaf_only));
  return reserved ? Fault::reserved_encoding : Fault::none;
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

// Whether check_access() passes whatever SUM and MXR are.
constexpr bool always_allows(Pte leaf, Access kind, Privilege privilege) {
  constexpr uint8_t needs[] = {Pte::x | Pte::a, Pte::r | Pte::a, Pte::w | Pte::a | Pte::d};
  const uint64_t needed = needs[static_cast<unsigned>(kind)];
  const uint64_t owner = privilege == Privilege::user ? Pte::u : 0;
  return (leaf.bits & (needed | Pte::u)) == (needed | owner);
}

}  // namespace faultline
