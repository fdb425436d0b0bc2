#include "hw/mmu/miss_classifier.h"

#include <bit>

namespace faultline {

MissClassifier::MissClassifier(const TlbConfig& config) : chains_(256), chain_shift_(32 - 8) {
  const bool one_set = config.ways == 0 || config.ways == config.entries;
  if (one_set && config.policy == TlbPolicy::lru && config.superpage_entries == 0) return;
  imagines_ = true;
  holders_.resize(config.entries + config.superpage_entries);
  oldest_ = order_.add_ring(holders_.size());
}

MissClassifier::Verdict MissClassifier::load_anew(VirtAddr base, unsigned size_bits,
                                                  uint64_t asid) {
  const uint64_t key = key_of(base, size_bits);
  Group* group = bring_to_front(key, asid);
  if (group == nullptr) group = add(key, asid);
  sizes_seen_ |= uint64_t{1} << size_bits;
  const unsigned member = member_of(base, size_bits);
  const MissClass reason = classify(*group, member);
  group->loaded |= uint64_t{1} << member;
  group->unfenced |= uint64_t{1} << member;
  return {reason, &group->places[member]};
}

MissClass MissClassifier::classify(const TlbEntry& entry) {
  Group* group = bring_to_front(key_of(entry.base, entry.size_bits), asid_of(entry));
  if (group == nullptr) return MissClass::first_touch;
  return classify(*group, member_of(entry.base, entry.size_bits));
}

MissClass MissClassifier::classify(Group& group, unsigned member) {
  catch_up(group);
  if ((group.loaded >> member & 1) == 0) return MissClass::first_touch;
  if ((group.unfenced >> member & 1) == 0) return MissClass::flush;
  return why_replaced(&group.places[member]);
}

void MissClassifier::fence(const Fence& fence) {
  if (fence.address) {
    for (uint64_t sizes = sizes_seen_; sizes != 0; sizes &= sizes - 1) {
      fence_page(*fence.address, std::countr_zero(sizes), fence.asid);
    }
  } else if (fence.asid) {
    const uint64_t asid = fence.asid->value;
    if (asid >= latest_sweep_of_asid_.size()) latest_sweep_of_asid_.resize(asid + 1);
    latest_sweep_of_asid_[asid] = ++sweeps_;
  } else {
    latest_full_sweep_ = ++sweeps_;
  }
}

void MissClassifier::fence_page(VirtAddr address, unsigned size_bits, std::optional<Asid> asid) {
  const uint64_t key = key_of(address, size_bits);
  const uint64_t others = ~(uint64_t{1} << member_of(address, size_bits));
  if (asid) {
    if (Group* group = bring_to_front(key, asid->value)) group->unfenced &= others;
    return;
  }
  for (Group* group = chain(key); group != nullptr; group = group->next) {
    if (group->key == key) group->unfenced &= others;
  }
}

// Processes share addresses, so a chain can be long; the running one's groups stay at its front.
MissClassifier::Group* MissClassifier::bring_to_front(uint64_t key, uint64_t asid) {
  for (Group** place = &chain(key); *place != nullptr; place = &(*place)->next) {
    Group* group = *place;
    if (group->key != key || group->asid != asid) continue;
    *place = group->next;
    link(*group);
    return group;
  }
  return nullptr;
}

MissClassifier::Group* MissClassifier::add(uint64_t key, uint64_t asid) {
  if (4 * groups_.size() >= chains_.size()) {
    chains_.assign(2 * chains_.size(), nullptr);
    --chain_shift_;
    for (Group& group : groups_) link(group);
  }
  groups_.push_back({.key = key, .asid = asid});
  link(groups_.back());
  return &groups_.back();
}

void MissClassifier::link(Group& group) {
  group.next = chain(group.key);
  chain(group.key) = &group;
}

void MissClassifier::catch_up(Group& group) const {
  const bool own_sweep = group.asid < latest_sweep_of_asid_.size() &&
                         latest_sweep_of_asid_[group.asid] > group.sweeps_seen;
  if (own_sweep || latest_full_sweep_ > group.sweeps_seen) group.unfenced = 0;
  group.sweeps_seen = sweeps_;
}

}  // namespace faultline
