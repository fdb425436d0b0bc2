#include "testbench/tests/rtl/benches.h"

#include <fmt/core.h>

#include <set>

#include "hw/core/random.h"
#include "hw/disk/interlock.h"
#include "hw/mmu/radix_walker.h"
#include "hw/mmu/tlb.h"
#include "tlm/rtl/lockstep.h"

namespace faultline::test {
namespace {

class Bench {
 public:
  Bench(RtlBlock& block, uint64_t seed) : block_(block), random_(seed, "bench") {}
  virtual ~Bench() = default;

  Tally run(uint64_t cycles) {
    for (; now_.value < cycles; now_ += Cycles{1}) {
      drive();
      block_.settle(now_);
      observe();
      block_.edge();
    }
    return tally_;
  }

 protected:
  virtual void drive() = 0;
  virtual void observe() = 0;

  bool chance(uint64_t percent) { return random_.below(100) < percent; }
  Asid any_asid() { return Asid{random_.below(3) * 0x7fff}; }
  void require(bool holds, std::string_view what) const {
    if (!holds) throw std::runtime_error(fmt::format("in cycle {}: {}", now_.value, what));
  }
  // One of a few addresses, which share tables and superpages at every level.
  VirtAddr any_address(unsigned levels, uint64_t pages) {
    uint64_t address = random_.below(pages) << 12 | random_.below(4096);
    for (unsigned level = 1; level < levels; ++level) {
      if (chance(15)) address |= uint64_t{0x101} << (12 + 9 * level);
    }
    const unsigned spare = 64 - 12 - 9 * levels;
    return VirtAddr{static_cast<uint64_t>(static_cast<int64_t>(address << spare) >> spare)};
  }
  Fence any_fence(VirtAddr address) {
    Fence fence;
    if (chance(70)) fence.address = address;
    if (chance(70)) fence.asid = any_asid();
    return fence;
  }

  RtlBlock& block_;
  Random random_;
  Cycles now_;
  Tally tally_;
};

class TlbBench final : public Bench {
 public:
  TlbBench(RtlBlock& block, const TlbConfig& config, uint64_t seed)
      : Bench(block, seed), entries_(config.entries), model_(config, Random(seed, "model")) {}

 private:
  struct Lookup {
    VirtAddr address;
    Asid asid;
    std::optional<TlbEntry> entry{};
    Slot slot = 0;
    Cycles due{};
  };

  VirtAddr address() { return any_address(5, entries_); }

  TlbEntry any_entry() {
    const auto size_bits = static_cast<uint8_t>(12 + (chance(90) ? 0 : 9 * random_.below(5)));
    return {VirtAddr{address().value >> size_bits << size_bits}, Pte{random_.next() | Pte::v},
            any_asid(), size_bits, chance(15)};
  }

  void drive() override {
    if (!offered_ && chance(70)) {
      offered_ = Lookup{address(), any_asid()};
      ports_.put_lookup(offered_->address, offered_->asid);
    }
    if (!fill_ && chance(30)) ports_.put_fill(*(fill_ = any_entry()));
    if (!fence_ && random_.below(8 * entries_) == 0) {
      slot_ = chance(25) ? std::optional<Slot>(random_.below(entries_)) : std::nullopt;
      ports_.put_fence(*(fence_ = slot_ ? Fence{} : any_fence(address())), slot_);
    }
    ports_.lookup_valid.set(offered_.has_value());
    ports_.fill_valid.set(fill_.has_value());
    ports_.fence_valid.set(fence_.has_value());
    ports_.result_ready.set(chance(75));
  }

  void observe() override {
    if (fence_ && ports_.fence_ready.high()) accept_fence();
    if (fill_ && ports_.fill_ready.high()) accept_fill();
    if (offered_ && ports_.lookup_ready.high()) accept_lookup();
    if (accepted_) require(ports_.result_valid.high() == (now_ >= accepted_->due), "the latency");
    if (!ports_.result_valid.high()) return;
    if (ports_.result_ready.high()) return take_result();
    ++tally_["stall"];
  }

  void accept_fence() {
    if (slot_) {
      model_.invalidate(*slot_, now_);
    } else {
      model_.fence(*fence_, now_);
    }
    fence_.reset();
    used_.clear();
    ++tally_["fence"];
  }

  void accept_fill() {
    const Slot slot = model_.fill(*fill_, now_);
    require(ports_.fill_slot.get() == slot, "the victim");
    if (!used_.insert(slot).second) ++tally_["eviction"];
    fill_.reset();
  }

  void accept_lookup() {
    require(!accepted_, "a lookup was accepted before the last one's result");
    accepted_ = std::exchange(offered_, std::nullopt);
    accepted_->due = now_;
    const TlbHit hit = model_.lookup(accepted_->address, accepted_->asid, accepted_->due);
    if (hit.entry != nullptr) accepted_->entry = *hit.entry;
    accepted_->slot = hit.slot;
  }

  void take_result() {
    require(accepted_.has_value(), "a result with no lookup");
    const Lookup lookup = *std::exchange(accepted_, std::nullopt);
    require(ports_.result_hit.high() == lookup.entry.has_value(), "hit or miss");
    ++tally_[lookup.entry ? "hit" : "miss"];
    if (!lookup.entry) return;
    require(ports_.result(lookup.address) == *lookup.entry, "the entry");
    require(ports_.result_slot.get() == lookup.slot, "the slot");
    if (lookup.entry->size_bits > 12) ++tally_["superpage hit"];
    if (lookup.entry->asid != lookup.asid) ++tally_["global hit"];
  }

  uint64_t entries_;
  Tlb model_;
  TlbPorts ports_{block_};
  std::optional<Lookup> offered_;
  std::optional<Lookup> accepted_;
  std::optional<TlbEntry> fill_;
  std::optional<Fence> fence_;
  std::optional<Slot> slot_;
  std::set<Slot> used_;  // Filled since the last fence.
};

// The RTL walks tables that are made up as it reads them. The model then walks over the record of
// those accesses. To the model, a fence in mid-walk is a walk that fails at the read in hand, the
// fence, and a new walk.
class WalkerBench final : public Bench, private TablePort {
 public:
  WalkerBench(RtlBlock& block, const WalkerConfig& config, uint64_t seed)
      : Bench(block, seed), model_(config) {}

 private:
  enum class Phase { idle, offered, walking, restarting };

  uint64_t any_pte(unsigned level) {
    uint64_t bits = (random_.next() & Pte::ppn_mask) | Pte::v | (chance(10) ? Pte::g : 0);
    if (level == 0 ? chance(95) : chance(15)) {
      if (chance(85)) bits &= ~(((uint64_t{1} << 9 * level) - 1) << Pte::ppn_shift);
      for (const uint64_t flag : {Pte::r, Pte::r, Pte::w, Pte::x, Pte::u, Pte::a, Pte::d}) {
        if (chance(60)) bits |= flag;
      }
      if (chance(10)) bits |= random_.next() & Pte::pbmt;
    }
    if (chance(8)) bits ^= uint64_t{1} << (chance(50) ? random_.below(10) : 54 + random_.below(10));
    return bits;
  }

  void offer_request() {
    request_.address = any_address(levels_, 4);
    request_.kind = static_cast<Access>(random_.below(3));
    request_.requester = {chance(50) ? Privilege::user : Privilege::supervisor, chance(50),
                          chance(30)};
    regime_.mode = static_cast<SatpMode>(static_cast<unsigned>(SatpMode::sv39) + levels_ - 3);
    regime_.geometry = RadixGeometry::standard(levels_);
    regime_.asid = any_asid();
    regime_.root = PhysAddr{0xf0'0000'0000'0000 + (regime_.asid.value << 12)};
    regime_.sets_ad = chance(80);
    regime_.honours_global = chance(90);
    regime_.pbmte = chance(70);
    ports_.put_request(request_, regime_);
    phase_ = Phase::offered;
  }

  void drive() override {
    if (phase_ == Phase::idle && !fence_ && chance(2)) {
      levels_ = 3 + random_.below(3);
      tables_.clear();
      ports_.put_fence(*(fence_ = Fence{}));
    }
    if (phase_ == Phase::idle && chance(70)) offer_request();
    if (!fence_ && chance(2)) ports_.put_fence(*(fence_ = any_fence(request_.address)));
    ports_.req_valid.set(phase_ == Phase::offered);
    ports_.fence_valid.set(fence_.has_value());
    ports_.rsp_ready.set(chance(70));
    ports_.mem_ready.set(chance(70));
    ports_.mem_answer.set(0);
    block_.settle(now_);
    serve_memory();
  }

  void serve_memory() {
    if (ports_.mem_valid.high() && !asked_) {
      asked_ = TableAccess{PhysAddr{ports_.mem_address.get()},
                           ports_.mem_write.high(),
                           static_cast<unsigned>(ports_.mem_level.get()),
                           ports_.mem_wdata.get(),
                           now_,
                           Cycles::never()};
    }
    if (ports_.mem_valid.high() && ports_.mem_ready.high()) {
      asked_->end = now_ + Cycles{random_.below(3)};
    } else if (ports_.mem_valid.high()) {
      ++tally_["memory stall"];
    }
    if (!asked_ || asked_->end != now_) return;

    TableAccess access = *std::exchange(asked_, std::nullopt);
    if (chance(2)) access.fault = chance(50) ? Fault::pmp_denied : Fault::no_device;
    if (chance(20)) tables_.erase(access.address);
    uint64_t& pte = tables_.emplace(access.address, any_pte(access.level)).first->second;
    if (access.write) pte = access.data;
    access.data = pte;
    ports_.mem_answer.set(1);
    ports_.mem_error.set(access.fault != Fault::none);
    ports_.mem_rdata.set(pte);
    record_.push_back(access);
    if (access.write) ++tally_["write"];
  }

  void observe() override {
    const bool fence_waits = fence_.has_value();
    if (fence_ && ports_.fence_ready.high()) fences_.push_back(*std::exchange(fence_, {}));
    if (phase_ == Phase::walking && !fences_.empty() && ports_.mem_answer.high()) {
      abandon_walk();
    } else if (phase_ == Phase::offered ? ports_.req_ready.high()
                                        : phase_ == Phase::restarting && !fence_waits) {
      phase_ = Phase::walking;
      start_ = now_;
    } else if (ports_.rsp_valid.high()) {
      if (!responded_) check_response();
      responded_ = !ports_.rsp_ready.high();
      if (!responded_) phase_ = Phase::idle;
    }
    if (phase_ == Phase::walking) return;
    for (const Fence& fence : std::exchange(fences_, {})) model_.fence(fence, now_);
  }

  void abandon_walk() {
    require(!record_.back().write, "a fence was accepted during a write");
    record_.back().fault = Fault::no_device;
    walk_model();
    phase_ = Phase::restarting;
    ++tally_["fence in mid-walk"];
  }

  void check_response() {
    require(phase_ == Phase::walking && fences_.empty(), "a response with no walk, or a stale one");
    require(!record_.empty(), "a response with no read");
    const WalkResult got = ports_.response(request_.address, regime_.asid, record_.back().fault);
    if (record_.front().level + 1 < levels_) ++tally_["cache hit"];
    const WalkResult expected = walk_model();
    require(start_ == now_, "the cycle of the response");
    require(got.fault == expected.fault,
            fmt::format("fault {}, not {}", static_cast<int>(got.fault),
                        static_cast<int>(expected.fault)));
    require(got.fault != Fault::none || got.entry == expected.entry, "the entry");
    ++tally_[got.fault == Fault::none ? fmt::format("leaf of 2^{}", got.entry.size_bits)
                                      : fmt::format("fault {}", static_cast<int>(got.fault))];
  }

  // Moves start_ to the walk's end.
  WalkResult walk_model() {
    const WalkResult result = model_.walk(request_, regime_, *this, start_);
    require(record_.empty(), "an access that the model does not make");
    return result;
  }

  TableAccess replay(PhysAddr address, bool write, Cycles& now) {
    require(!record_.empty(), "an access is missing");
    const TableAccess access = record_.front();
    record_.erase(record_.begin());
    require(access.address == address && access.write == write, "the address of an access");
    require(access.start == now, "the cycle of an access");
    now = access.end;
    return access;
  }

  Fault read(PhysAddr address, unsigned level, uint64_t& data, Cycles& now) override {
    const TableAccess access = replay(address, false, now);
    require(access.level == level, "the level of a read");
    data = access.data;
    return access.fault;
  }

  Fault write(PhysAddr address, uint64_t data, Cycles& now) override {
    const TableAccess access = replay(address, true, now);
    require(access.data == data, "the PTE written");
    return access.fault;
  }

  RadixWalker model_;
  WalkerPorts ports_{block_};
  std::map<PhysAddr, uint64_t> tables_;
  unsigned levels_ = 3;
  Phase phase_ = Phase::idle;
  TranslationRequest request_;
  Regime regime_;
  Cycles start_;
  bool responded_ = false;
  std::optional<TableAccess> asked_;
  std::vector<TableAccess> record_;
  std::optional<Fence> fence_;
  std::vector<Fence> fences_;  // Accepted, and not yet given to the model.
};

class RangeTableBench final : public Bench {
 public:
  RangeTableBench(RtlBlock& block, unsigned entries, uint64_t seed)
      : Bench(block, seed), locked_(entries) {}

 private:
  // Close together, so that edges meet often; and at both ends of the address space.
  PhysRange any_range(uint64_t longest) {
    const uint64_t region = chance(50) ? 0x8000'0000 : 0xff'ffff'8000'0000;
    return {PhysAddr{region + random_.below(128)}, 1 + random_.below(longest)};
  }

  void drive() override {
    entry_ = random_.below(locked_.size());
    range_ = any_range(24);
    access_ = any_range(8);
    if (locked_[entry_]) {
      ports_.put_unlock(entry_);
    } else {
      ports_.put_lock(entry_, range_, chance(50));
    }
    ports_.put_check(access_, chance(50));
    ports_.update_valid.set(chance(20));
    ports_.check_valid.set(chance(90));
  }

  void observe() override {
    require(ports_.update_ready.high() && ports_.check_ready.high(), "not ready");
    const bool expected =
        ports_.check_valid.high() && model_.conflicts(access_, ports_.check_write.high(), Time{});
    require(ports_.conflict.high() == expected, "the verdict");
    ++tally_[expected ? "conflict" : "no conflict"];
    if (!ports_.update_valid.high()) return;
    if (locked_[entry_]) {
      model_.clear(entry_, Time{});
    } else {
      model_.set(entry_, range_, ports_.update_device_writes.high(), Time{});
    }
    locked_[entry_].flip();
  }

  ModelRangeTable model_;
  RangeTablePorts ports_{block_};
  std::vector<bool> locked_;
  unsigned entry_ = 0;
  PhysRange range_;
  PhysRange access_;
};

}  // namespace

Tally drive_tlb(RtlBlock& block, const TlbConfig& config, uint64_t seed) {
  return TlbBench(block, config, seed).run(30'000);
}

Tally drive_walker(RtlBlock& block, const WalkerConfig& config, uint64_t seed) {
  return WalkerBench(block, config, seed).run(60'000);
}

Tally drive_range_table(RtlBlock& block, unsigned entries, uint64_t seed) {
  return RangeTableBench(block, entries, seed).run(20'000);
}

}  // namespace faultline::test
