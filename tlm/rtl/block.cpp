#include "tlm/rtl/block.h"

#include <fmt/core.h>

#include <algorithm>

namespace faultline {

std::string describe_moment(const Clock& clock, Cycles now) {
  const uint64_t ps = clock.time_of(now).value;
  return fmt::format("{}.{:03} ns (cycle {})", ps / 1000, ps % 1000, now.value);
}

RtlBlock::RtlBlock(std::string name, const RtlLibrary& library, const RtlModule& module,
                   Context& context)
    : name_(std::move(name)),
      module_(module.name),
      context_(context),
      model_(library.load(module)),
      nets_(model_->nets()),
      clock_(pin("clk_i", 1)) {
  try {
    reset();
  } catch (const RtlFailure& failure) {
    throw InputError(fmt::format("rtl.mode: {} failed in reset: {}", name_, failure.what()));
  }
}

Pin RtlBlock::pin(std::string_view path, unsigned bits) const {
  const auto net = std::ranges::find(nets_, path, &RtlNet::path);
  if (net == nets_.end()) {
    throw InputError(fmt::format("{}.sv has no port {}, of {} bits", module_, path, bits));
  }
  if (net->bits != bits) {
    throw InputError(fmt::format("{}.sv: port {} has {} bits, and should have {}", module_, path,
                                 net->bits, bits));
  }
  return Pin(*net);
}

void RtlBlock::reset() {
  for (const RtlNet& net : nets_) {
    const bool input = net.path.ends_with("_i") && net.path.find('.') == std::string::npos;
    if (input && net.bits <= 64) Pin(net).set(0);
  }
  const Pin running = pin("rst_ni", 1);
  running.set(0);
  for (int cycle = 0; cycle < 2; ++cycle) {
    settle(Cycles{0});
    edge();
  }
  running.set(1);
  model_->eval();
  cycles_ = 0;
}

void RtlBlock::await(Pin output, Cycles& now) {
  for (uint64_t waited = 0; !output.high(); ++waited) {
    check_patience(waited);
    edge();
    now += Cycles{1};
    settle(now);
  }
}

void RtlBlock::check_patience(uint64_t cycles) {
  constexpr uint64_t patience = 1'000'000;
  if (cycles == patience) throw RtlFailure(fmt::format("no answer in {} cycles", patience));
}

void RtlBlock::fail(const RtlFailure& failure, Cycles now) {
  failed_ = true;
  context_.run.end(ExitStatus::stopped,
                   fmt::format("the RTL of {} failed at {}: {}", name_,
                               describe_moment(context_.clock, now), failure.what()));
}

void RtlBlock::show_nets() {
  Tracer& tracer = context_.tracer;
  if (!tracer.wants(Detail::rtl)) return;
  const std::string scope = "rtl." + name_ + ".";
  shown_clock_ = tracer.add_net(scope + "clk_i", 1);
  for (const RtlNet& net : nets_) {
    if (net.bits > 64 || net.path.ends_with("clk_i")) continue;
    shown_.push_back({Pin(net), tracer.add_net(scope + net.path, net.bits)});
  }
  tracer.drive(shown_clock_, Time{}, 1);
  draw_nets(Time{});
}

// The clock rests high and falls in the middle of a cycle that has work. When two operations fall
// in one of the hart's cycles, the second is drawn as a short cycle just after the first.
void RtlBlock::draw_cycle(Cycles now) {
  constexpr Time shortest_cycle = picoseconds(2);
  cycle_begin_ = std::max(context_.clock.time_of(now), last_edge_);
  cycle_end_ = std::max(context_.clock.time_of(now + Cycles{1}), cycle_begin_ + shortest_cycle);
  draw_nets(cycle_begin_);
}

void RtlBlock::draw_edge() {
  const Time half_cycle{(cycle_end_ - cycle_begin_).value / 2};
  context_.tracer.drive(shown_clock_, cycle_begin_ + half_cycle, 0);
  context_.tracer.drive(shown_clock_, cycle_end_, 1);
  last_edge_ = cycle_end_;
  draw_nets(last_edge_);
}

void RtlBlock::draw_release() {
  model_->eval();
  draw_nets(last_edge_);
}

void RtlBlock::draw_nets(Time at) {
  for (ShownNet& shown : shown_) {
    const uint64_t value = shown.pin.get();
    if (value != shown.value) context_.tracer.drive(shown.net, at, value);
    shown.value = value;
  }
}

}  // namespace faultline
