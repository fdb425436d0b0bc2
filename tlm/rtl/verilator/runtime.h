// What is compiled with each verilated block to make it an RtlModel. The work is in runtime.cpp,
// which is compiled once, so that a new geometry builds quickly.
#pragma once

#include <verilated.h>

#include "model.h"

namespace faultline {

class VerilatedRuntime : public RtlModel {
 public:
  VerilatedRuntime();
  ~VerilatedRuntime() override;

  void eval() override;
  std::vector<RtlNet> nets() const override;
  void write_coverage(const std::string& path) override;

 protected:
  VerilatedContext& context() { return *context_; }

 private:
  virtual void eval_top() = 0;

  std::unique_ptr<VerilatedContext> context_;
};

template <class Top>
class VerilatedTop final : public VerilatedRuntime {
 public:
  // A model that is destroyed takes its scopes out of the thread's context, so that must be its
  // own.
  ~VerilatedTop() override { Verilated::threadContextp(&context()); }

 private:
  void eval_top() override { top_.eval(); }

  Top top_{&context()};
};

}  // namespace faultline
