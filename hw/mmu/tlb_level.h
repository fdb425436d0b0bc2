// One TLB in its place in the hierarchy: the model or what was plugged in for it, the reasons for
// its misses, and the anchors through which the hart's shortcuts use a first level.
//
// A shortcut's hit only stamps an anchor. Replacement needs no more than the order of each entry's
// last use, and only when something misses. So at a miss, the entries whose stamps have moved are
// reported as used, oldest stamp first, which leaves every policy just as each single hit would
// have. Only entries with recent hits are watched for that, and the one that was filled last; the
// ties of the others are cut.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>

#include "hw/core/anchor.h"
#include "hw/mmu/miss_classifier.h"
#include "hw/mmu/tlb.h"

namespace faultline {

class TlbLevel {
 public:
  struct Filled {
    Slot slot;
    MissClass reason;
  };

  // With a `clock`, it lends anchors.
  TlbLevel(const TlbConfig& config, Random random, UseClock* clock)
      : tlb_(config, random),
        classifier_(config),
        clock_(clock),
        seats_(tlb_.slots()),
        watched_(clock != nullptr ? tlb_.slots() : 0),
        used_(watched_.size()) {
    for (Slot slot = 0; slot < tlb_.slots(); ++slot) seats_[slot].slot = slot;
  }

  // The model then only mirrors what `unit` holds.
  void plug(std::unique_ptr<TlbUnit> unit) {
    plugged_ = std::move(unit);
    clock_ = nullptr;
  }

  TlbHit lookup(VirtAddr address, Asid asid, Cycles& now) {
    if (plugged_) [[unlikely]] {
      return lookup_plugged(address, asid, now);
    }
    now += tlb_.latency();
    const TlbHit hit = tlb_.find(address, asid);
    if (hit.entry != nullptr) use(hit.slot);
    return hit;
  }

  // The model's lookup is contents().find() and then, on a hit, this.
  void use(Slot slot) {
    if (clock_ != nullptr) {
      stamp(seats_[slot]);
    } else {
      report_use(slot);
    }
  }
  bool is_model() const { return !plugged_; }

  // Good for a slot that has just hit or been filled.
  Anchor* anchor(Slot slot) { return clock_ != nullptr ? &seats_[slot].anchor : nullptr; }

  Filled fill(const TlbEntry& entry, Cycles now) {
    report_stamps();
    const Slot slot = plugged_ ? fill_plugged(entry, now) : tlb_.fill(entry, now);
    const MissClassifier::Verdict verdict = classifier_.load(entry);
    classifier_.use(verdict.page);
    seats_[slot].page = verdict.page;
    if (clock_ != nullptr) lend(seats_[slot]);
    return {slot, verdict.reason};
  }

  // The same but quicker: for the model, if the caller knows whether it lends anchors, and has the
  // entry's page_of() from a fill since the last fence.
  template <bool lends>
  Filled refill(const TlbEntry& entry, MissClassifier::Page page) {
    if (lends) report_stamps();
    const Slot slot = tlb_.fill(entry, Cycles{});
    const MissClass reason = classifier_.reload(page);
    seats_[slot].page = page;
    if (lends) lend(seats_[slot]);
    return {slot, reason};
  }
  MissClassifier::Page page_of(Slot slot) const { return seats_[slot].page; }

  // For a miss that faults.
  MissClass classify(const TlbEntry& wanted) {
    report_stamps();
    return classifier_.classify(wanted);
  }

  // Invalidates what a lookup would find, without being one.
  void drop(VirtAddr address, Asid asid, Cycles now) {
    const TlbHit hit = tlb_.find(address, asid);
    if (hit.entry == nullptr) return;
    if (plugged_) plugged_->invalidate(hit.slot, now);
    tlb_.invalidate(hit.slot, now);
    seats_[hit.slot].anchor.cut_ties();
  }

  void fence(const Fence& fence, Cycles now) {
    if (plugged_) plugged_->fence(fence, now);
    tlb_.fence(fence, now);
    classifier_.fence(fence);
    const auto cut_if_gone = [this](Seat& seat) {
      if (!tlb_.valid(seat.slot)) seat.anchor.cut_ties();
    };
    for (size_t i = 0; i < watching_; ++i) cut_if_gone(*watched_[i]);
    if (latest_ != nullptr) cut_if_gone(*latest_);
  }

  void set_page_bits(unsigned bits) { tlb_.set_page_bits(bits); }
  const Tlb& contents() const { return tlb_; }
  Cycles latency() const { return tlb_.latency(); }
  // What a plugged unit's lookups have taken beyond latency(). It wraps if they took less.
  Cycles lateness() const { return lateness_; }

 private:
  // For how many misses an entry that is not used stays watched.
  static constexpr uint32_t full_patience = 2;

  struct Seat {
    Anchor anchor;
    uint64_t reported = 0;  // The anchor's stamp when its use was last reported.
    MissClassifier::Page page = nullptr;
    Slot slot = 0;
    uint8_t patience = 0;
    bool watched = false;

    // Since it was last asked.
    bool was_used() { return std::exchange(reported, anchor.last_use()) != anchor.last_use(); }
  };

  void lend(Seat& seat) {
    seat.anchor.cut_ties();
    seat.anchor.touch(*clock_);
    seat.reported = seat.anchor.last_use();
    latest_ = &seat;
  }

  void stamp(Seat& seat) {
    seat.anchor.touch(*clock_);
    if (seat.watched) return;
    seat.watched = true;
    seat.patience = full_patience;
    watched_[watching_++] = &seat;
  }

  void report_use(Slot slot) {
    tlb_.use(slot);
    classifier_.use(seats_[slot].page);
  }

  void report_stamps() {
    if (watching_ != 0) return report_watched();
    // No other entry has been used since the latest fill, so the order stands.
    if (latest_ != nullptr) latest_->anchor.cut_ties();
  }

  [[gnu::noinline]] void report_watched() {
    size_t used = 0;
    if (latest_ != nullptr && !latest_->watched) {
      latest_->anchor.cut_ties();
      if (latest_->was_used()) used_[used++] = latest_;
    }
    size_t kept = 0;
    for (size_t i = 0, count = watching_; i < count; ++i) {
      Seat& seat = *watched_[i];
      if (seat.was_used()) {
        seat.patience = full_patience;
        used_[used++] = &seat;
      } else if (--seat.patience == 0) {
        seat.anchor.cut_ties();
        seat.watched = false;
        continue;
      }
      watched_[kept++] = &seat;
    }
    watching_ = kept;

    if (used == 1) report_use(used_[0]->slot);
    if (used > 1) report_in_order(used);
  }

  [[gnu::noinline]] void report_in_order(size_t used) {
    std::sort(used_.data(), used_.data() + used,
              [](const Seat* a, const Seat* b) { return a->reported < b->reported; });
    for (size_t i = 0; i < used; ++i) report_use(used_[i]->slot);
  }

  // A user's own unit may be wrong about slots; that must not take the simulator down.
  [[gnu::noinline]] TlbHit lookup_plugged(VirtAddr address, Asid asid, Cycles& now) {
    const Cycles due = now + latency();
    const TlbHit hit = plugged_->lookup(address, asid, now);
    lateness_ += now - due;
    if (hit.entry != nullptr && hit.slot < tlb_.slots() && tlb_.valid(hit.slot)) {
      classifier_.use(seats_[hit.slot].page);
    }
    return hit;
  }

  [[gnu::noinline]] Slot fill_plugged(TlbEntry entry, Cycles now) {
    const Slot slot = std::min(plugged_->fill(entry, now), tlb_.slots() - 1);
    tlb_.place(entry, slot);
    return slot;
  }

  Tlb tlb_;
  std::unique_ptr<TlbUnit> plugged_;
  MissClassifier classifier_;
  Cycles lateness_;

  UseClock* clock_;
  std::vector<Seat> seats_;
  Seat* latest_ = nullptr;      // What was filled last.
  std::vector<Seat*> watched_;  // The first `watching_`. Only these and `latest_` have ties.
  size_t watching_ = 0;
  std::vector<Seat*> used_;
};

}  // namespace faultline
