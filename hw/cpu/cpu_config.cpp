#include "hw/cpu/cpu_config.h"

#include "hw/core/parameters.h"

namespace faultline {

void declare(Parameters& parameters, CpuConfig& config) {
  parameters.frequency("cpu.frequency", config.frequency, {1'000'000, 100'000'000'000},
                       "Clock of the hart, the MMU and the caches");
  const auto latency = [&](const char* name, Cycles& field, const char* help) {
    parameters.cycles(std::string("cpu.") + name + "_latency", field, {1, 10'000}, help);
  };
  latency("alu", config.alu_latency, "Integer arithmetic, logic and shifts");
  latency("multiply", config.multiply_latency, "Integer multiplication");
  latency("divide", config.divide_latency, "Integer division and remainder");
  latency("load", config.load_latency, "A load, without its TLB and cache");
  latency("store", config.store_latency, "A store, without its TLB and cache");
  latency("atomic", config.atomic_latency, "LR, SC or an AMO, without its TLB and cache");
  latency("branch", config.branch_latency, "A branch or jump");
  parameters.cycles("cpu.taken_penalty", config.taken_penalty, {0, 10'000},
                    "Added to a jump and to a taken branch");
  latency("float", config.float_latency, "Floating-point arithmetic, comparison and conversion");
  latency("float_divide", config.float_divide_latency, "Floating-point division and square root");
  latency("system", config.system_latency, "A CSR access, trap return, WFI, fence.i or sfence.vma");
  latency("trap", config.trap_latency, "Entering a trap handler");
}

}  // namespace faultline
