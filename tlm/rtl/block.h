// One verilated block with its clock: ports by name, a cycle at a time, and its nets in the
// waveform. There is no free-running clock. An adapter gives the block the cycles of one operation
// and no others, so a block must not count on cycles in which it has nothing to do.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "hw/core/context.h"
#include "tlm/rtl/library.h"

namespace faultline {

// A net of at most 64 bits.
class Pin {
 public:
  explicit Pin(const RtlNet& net) : value_(net.value), bits_(net.bits) {}

  uint64_t get() const {
    if (bits_ <= 8) return *static_cast<const uint8_t*>(value_);
    if (bits_ <= 16) return *static_cast<const uint16_t*>(value_);
    if (bits_ <= 32) return *static_cast<const uint32_t*>(value_);
    return *static_cast<const uint64_t*>(value_);
  }
  // Drops the bits that the net does not have.
  void set(uint64_t value) const {
    value &= UINT64_MAX >> (64 - bits_);
    if (bits_ <= 8) {
      *static_cast<uint8_t*>(value_) = value;
    } else if (bits_ <= 16) {
      *static_cast<uint16_t*>(value_) = value;
    } else if (bits_ <= 32) {
      *static_cast<uint32_t*>(value_) = value;
    } else {
      *static_cast<uint64_t*>(value_) = value;
    }
  }
  bool high() const { return get() != 0; }

 private:
  void* value_;
  unsigned bits_;
};

// "1234.000 ns (cycle 1234)", for messages.
std::string describe_moment(const Clock& clock, Cycles now);

class RtlBlock {
 public:
  // `name` is the instance's, such as "dtlb". The block comes out of reset with all inputs low.
  RtlBlock(std::string name, const RtlLibrary& library, const RtlModule& module, Context& context);

  const std::string& name() const { return name_; }
  RtlModel& model() { return *model_; }
  uint64_t cycles() const { return cycles_; }
  // Throws InputError when the module has no such port, or one of another width.
  Pin pin(std::string_view path, unsigned bits) const;

  // Adds the nets to the waveform, if that wants them.
  void show_nets();

  // A cycle is: set the inputs, settle(), read the outputs, edge(). Both throw RtlFailure.
  void settle(Cycles now) {
    clock_.set(0);
    model_->eval();
    if (!shown_.empty()) draw_cycle(now);
  }
  void edge() {
    clock_.set(1);
    model_->eval();
    ++cycles_;
    if (!shown_.empty()) draw_edge();
  }
  // Lowers an input after the last edge of an operation.
  void release(Pin input) {
    input.set(0);
    if (!shown_.empty()) draw_release();
  }

  // Raises `valid` and clocks until `ready`. It returns within the cycle of the transfer, which is
  // `now`, before its edge. A wait for `ready` also holds up the operation after this one, so a
  // stall costs time even where the caller does not wait for it.
  void offer(Pin valid, Pin ready, Cycles& now) {
    if (now < stalled_until_) now = stalled_until_;
    valid.set(1);
    settle(now);
    if (ready.high()) return;
    await(ready, now);
    stalled_until_ = now;
  }
  // From within a cycle, clocks until `output` is high.
  void await(Pin output, Cycles& now);
  // Throws RtlFailure when one operation has gone on for so long that the block must have hung.
  static void check_patience(uint64_t cycles);

  // Does `operation`, unless the block has failed. A failure in it ends the run.
  template <class Operation>
  void attempt(const Cycles& now, Operation operation) {
    if (failed_) return;
    try {
      operation();
    } catch (const RtlFailure& failure) {
      fail(failure, now);
    }
  }

 private:
  struct ShownNet {
    Pin pin;
    Net net;
    uint64_t value = 0;
  };

  void reset();
  void fail(const RtlFailure& failure, Cycles now);
  void draw_cycle(Cycles now);
  void draw_edge();
  void draw_release();
  void draw_nets(Time at);

  std::string name_;
  std::string module_;
  Context& context_;
  std::unique_ptr<RtlModel> model_;
  std::vector<RtlNet> nets_;
  Pin clock_;
  uint64_t cycles_ = 0;
  Cycles stalled_until_;
  bool failed_ = false;

  std::vector<ShownNet> shown_;
  Net shown_clock_{};
  Time cycle_begin_;
  Time cycle_end_;
  Time last_edge_;
};

}  // namespace faultline
