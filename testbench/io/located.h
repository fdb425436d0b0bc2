// Says where bad input came from.
#pragma once

#include <string>

#include "hw/core/outcome.h"

namespace faultline {

// Calls `work`, and puts `origin` in front of the message of an InputError that it throws.
template <class Work>
decltype(auto) located(const std::string& origin, Work work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw InputError(origin + ": " + error.what());
  }
}

}  // namespace faultline
