// A verilated block as the simulator sees it, across the boundary of a shared object: something to
// evaluate, and nets found by name. No Verilator type crosses that boundary.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace faultline {

// The RTL cannot go on: an assertion failed, or it broke the protocol of its ports.
class RtlFailure : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct RtlNet {
  std::string path;  // Dotted, from inside the top module. A port's is its name.
  unsigned bits = 0;
  // The smallest of uint8_t to uint64_t that holds it, or uint32_t words from the lowest up.
  void* value = nullptr;
};

class RtlModel {
 public:
  virtual ~RtlModel() = default;
  // Throws RtlFailure.
  virtual void eval() = 0;
  // The nets that nets.vlt names, in order of path. A short array gives NAME_0, NAME_1 and so on.
  virtual std::vector<RtlNet> nets() const = 0;
  // In the format of verilator_coverage; empty unless it was verilated with coverage.
  virtual void write_coverage(const std::string& path) = 0;
};

// Each shared object exports one of these. The caller owns the result.
using RtlModelFactory = RtlModel*();
constexpr char rtl_factory_symbol[] = "faultline_rtl_model";

}  // namespace faultline
