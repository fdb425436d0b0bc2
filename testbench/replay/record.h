// The format that --record writes. docs/replay.md lays it out.
//
// Beside its virtual page, a reference names the page as the kernel knows it. So a page that two
// processes share is one page, a private copy is another, and a locked page takes no frame: a
// replay sees just what the kernel's policy saw.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <tuple>

#include "testbench/replay/trace.h"

namespace faultline::replay {

constexpr std::string_view record_magic{"FLTRACE\0", 8};
constexpr uint64_t record_version = 1;

// A way in which references reach a page. It is written once, and then goes by its number.
struct Route {
  uint32_t space = 0;
  std::optional<uint64_t> virtual_page;  // None for the kernel's own references.
  std::optional<uint64_t> page;          // None for a locked page.

  friend bool operator==(const Route&, const Route&) = default;
  friend bool operator<(const Route& a, const Route& b) {
    return std::tie(a.space, a.virtual_page, a.page) < std::tie(b.space, b.virtual_page, b.page);
  }
};

class RecordWriter {
 public:
  using Sink = std::function<void(std::string_view bytes)>;

  RecordWriter(Sink sink, uint64_t page_size);

  uint64_t number_of(const Route& route);
  void reference(uint64_t route_number, Access kind);
  void free(uint64_t page);
  void roi(bool begins);
  // A record without its end is refused as cut off.
  void finish();

 private:
  void put(uint64_t number);

  Sink sink_;
  std::string pending_;
  std::map<Route, uint64_t> routes_;
};

std::unique_ptr<Trace> read_record(Input input, const TraceOptions& options);

}  // namespace faultline::replay
