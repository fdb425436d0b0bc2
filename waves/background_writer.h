// Lets another writer format and compress on a second host thread, a batch at a time. That writer
// gets the same calls in the same order, one at a time, so its file is the same.
#pragma once

#include <future>
#include <memory>
#include <utility>
#include <vector>

#include "waves/writer.h"

namespace faultline {

class BackgroundWriter final : public Writer {
 public:
  explicit BackgroundWriter(std::unique_ptr<Writer> writer) : writer_(std::move(writer)) {}

  void begin(std::span<const Variable> variables, Time at,
             std::span<const uint64_t> values) override {
    writer_->begin(variables, at, values);
  }

  void change(const Change& change) override {
    filling_.changes.push_back(change);
    if (filling_.changes.size() < batch_size) return;
    wait();
    std::swap(filling_, draining_);
    job_ = std::async([this] { drain(draining_); });
  }

  void fault(const FaultSpan& fault) override {
    filling_.faults.emplace_back(filling_.changes.size(), fault);
  }

  void process_named(uint32_t pid, std::string_view name) override {
    catch_up();
    writer_->process_named(pid, name);
  }

  std::string end(Time at) override {
    catch_up();
    return writer_->end(at);
  }

 private:
  static constexpr size_t batch_size = 16384;

  // Each has cache lines of its own, because two threads are at work on them.
  struct alignas(64) Batch {
    std::vector<Change> changes;
    std::vector<std::pair<size_t, FaultSpan>> faults;  // Each after that many of the changes.
  };

  void drain(Batch& batch) {
    size_t done = 0;
    for (const auto& [place, fault] : batch.faults) {
      while (done < place) writer_->change(batch.changes[done++]);
      writer_->fault(fault);
    }
    while (done < batch.changes.size()) writer_->change(batch.changes[done++]);
    batch.changes.clear();
    batch.faults.clear();
  }

  void wait() {
    if (job_.valid()) job_.get();
  }

  void catch_up() {
    wait();
    drain(filling_);
  }

  std::unique_ptr<Writer> writer_;
  Batch filling_;
  Batch draining_;
  std::future<void> job_;  // Last, so that it is waited for before the rest goes.
};

}  // namespace faultline
