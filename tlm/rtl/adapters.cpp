#include "tlm/rtl/adapters.h"

#include <fmt/core.h>

namespace faultline {

RtlTlb::RtlTlb(RtlBlock& block, const TlbConfig& config)
    : block_(block), ports_{block}, entries_(config.entries) {
  ports_.result_ready.set(1);
}

TlbHit RtlTlb::lookup(VirtAddr address, Asid asid, Cycles& now) {
  TlbHit hit;
  block_.attempt(now, [&] {
    ports_.put_lookup(address, asid);
    block_.offer(ports_.lookup_valid, ports_.lookup_ready, now);
    if (!ports_.result_valid.high()) {
      block_.edge();
      ports_.lookup_valid.set(0);
      block_.settle(now += Cycles{1});
      block_.await(ports_.result_valid, now);
    }
    if (ports_.result_hit.high()) {
      hit_ = ports_.result(address);
      hit = {&hit_, checked(ports_.result_slot)};
    }
    block_.edge();
    block_.release(ports_.lookup_valid);
  });
  return hit;
}

Slot RtlTlb::fill(const TlbEntry& entry, Cycles now) {
  Slot slot = 0;
  block_.attempt(now, [&] {
    ports_.put_fill(entry);
    block_.offer(ports_.fill_valid, ports_.fill_ready, now);
    slot = checked(ports_.fill_slot);
    block_.edge();
    block_.release(ports_.fill_valid);
  });
  return slot;
}

void RtlTlb::invalidate(Slot slot, Cycles now) { send_fence({}, slot, now); }

void RtlTlb::fence(const Fence& fence, Cycles now) { send_fence(fence, {}, now); }

void RtlTlb::send_fence(const Fence& fence, std::optional<Slot> slot, Cycles now) {
  block_.attempt(now, [&] {
    ports_.put_fence(fence, slot);
    block_.offer(ports_.fence_valid, ports_.fence_ready, now);
    block_.edge();
    block_.release(ports_.fence_valid);
  });
}

Slot RtlTlb::checked(Pin slot) const {
  if (slot.get() >= entries_) {
    throw RtlFailure(fmt::format("there is no slot {} in {} entries", slot.get(), entries_));
  }
  return static_cast<Slot>(slot.get());
}

RtlWalker::RtlWalker(RtlBlock& block) : block_(block), ports_{block} {
  ports_.rsp_ready.set(1);
  ports_.mem_ready.set(1);
}

WalkResult RtlWalker::walk(const TranslationRequest& request, const Regime& regime,
                           TablePort& tables, Cycles& now) {
  WalkResult result{Fault::no_device, {}};
  block_.attempt(now, [&] {
    ports_.put_request(request, regime);
    block_.offer(ports_.req_valid, ports_.req_ready, now);
    const Fault memory_fault = await_response(tables, now);
    result = ports_.response(request.address, regime.asid, memory_fault);
    end_cycle();
  });
  return result;
}

// Returns within the cycle of the response, with the outcome of the last access.
Fault RtlWalker::await_response(TablePort& tables, Cycles& now) {
  Fault memory_fault = Fault::none;
  for (uint64_t steps = 0; !ports_.rsp_valid.high(); ++steps) {
    block_.check_patience(steps);
    if (ports_.mem_valid.high() && !ports_.mem_answer.high()) {
      memory_fault = answer_access(tables, now);
    } else {
      end_cycle();
      block_.settle(now += Cycles{1});
    }
  }
  return memory_fault;
}

// From within the cycle that accepts an access to within the one that answers it.
Fault RtlWalker::answer_access(TablePort& tables, Cycles& now) {
  const Cycles accepted = now;
  const PhysAddr address{ports_.mem_address.get()};
  const auto level = static_cast<unsigned>(ports_.mem_level.get());
  if (address.value % sizeof(Pte) != 0 || level >= rtl_levels) {
    throw RtlFailure(fmt::format("an access to {:#x} at level {}", address.value, level));
  }
  uint64_t data = 0;
  const Fault fault = ports_.mem_write.high() ? tables.write(address, ports_.mem_wdata.get(), now)
                                              : tables.read(address, level, data, now);
  if (now != accepted) {
    end_cycle();
    ports_.mem_ready.set(0);
  }
  ports_.mem_answer.set(1);
  ports_.mem_error.set(fault != Fault::none);
  ports_.mem_rdata.set(data);
  block_.settle(now);
  return fault;
}

void RtlWalker::end_cycle() {
  block_.edge();
  ports_.mem_ready.set(1);
  ports_.mem_answer.set(0);
  block_.release(ports_.req_valid);
}

void RtlWalker::fence(const Fence& fence, Cycles now) {
  block_.attempt(now, [&] {
    ports_.put_fence(fence);
    block_.offer(ports_.fence_valid, ports_.fence_ready, now);
    block_.edge();
    block_.release(ports_.fence_valid);
  });
}

void RtlRangeTable::set(unsigned entry, PhysRange range, bool device_writes, Time now) {
  ports_.put_lock(entry, range, device_writes);
  transfer(ports_.update_valid, ports_.update_ready, now);
}

void RtlRangeTable::clear(unsigned entry, Time now) {
  ports_.put_unlock(entry);
  transfer(ports_.update_valid, ports_.update_ready, now);
}

bool RtlRangeTable::conflicts(PhysRange access, bool write, Time now) {
  ports_.put_check(access, write);
  return transfer(ports_.check_valid, ports_.check_ready, now);
}

bool RtlRangeTable::transfer(Pin valid, Pin ready, Time now) {
  bool conflict = false;
  Cycles cycle = clock_.cycle_at(now);
  block_.attempt(cycle, [&] {
    valid.set(1);
    block_.settle(cycle);
    if (!ready.high()) throw RtlFailure("it was not ready, and the interlock cannot wait");
    conflict = ports_.conflict.high();
    block_.edge();
    block_.release(valid);
  });
  return conflict;
}

}  // namespace faultline
