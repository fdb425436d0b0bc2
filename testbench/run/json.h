// The testbench's values as JSON.
#pragma once

#include <cmath>
#include <nlohmann/json.hpp>

#include "testbench/run/statistics.h"

namespace faultline {

using Json = nlohmann::ordered_json;

inline bool is_whole(double number) {
  return number == std::floor(number) && std::abs(number) < 0x1p63;
}

inline Json json_of(double number) {
  return is_whole(number) ? Json(static_cast<int64_t>(number)) : Json(number);
}

inline Json json_of(const Record& record) {
  Json object = Json::object();
  for (const auto& [key, value] : record) {
    object[key] = std::visit([](const auto& held) { return Json(held); }, value);
  }
  return object;
}

// Text from a guest need not be UTF-8.
inline std::string dump(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

}  // namespace faultline
