// Where verilated blocks come from. A module's parameters are fixed when it is verilated, so each
// geometry is a shared object of its own: the defaults are built with Faultline, and any other on
// first use, into the user's cache folder.
#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "tlm/rtl/verilator/model.h"

namespace faultline {

struct RtlModule {
  std::string name;
  std::vector<std::pair<std::string, uint64_t>> parameters;
};

struct RtlLibrary {
  std::string folder;       // share/faultline/rtl
  std::string user_folder;  // Modules found here take the place of ours.
  bool coverage = false;

  // Throws InputError when the module cannot be built; the tools have then said why.
  std::unique_ptr<RtlModel> load(const RtlModule& module) const;
};

}  // namespace faultline
