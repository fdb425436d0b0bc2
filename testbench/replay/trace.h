// A trace of memory references, whatever format it came in.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "hw/core/types.h"
#include "testbench/replay/steps.h"

namespace faultline::replay {

// The first three are references, and have the values of Access. Only a record has the rest.
enum class EventKind : uint8_t { fetch, load, store, free, roi_begin, roi_end };

struct Event {
  // Pages of different spaces are different pages, unless `shared` says that `page` names one
  // whichever space it is seen from.
  uint64_t page = 0;
  uint64_t virtual_page = 0;  // What a TLB sees.
  uint32_t space = 0;
  EventKind kind = EventKind::load;
  bool shared = false;
  bool paged = true;       // False for a locked page, which only a TLB sees.
  bool translated = true;  // False for the kernel's own reference, which no TLB sees.
};

enum class Format : uint8_t { detect, record, pages, addresses, lackey, din, champsim, csv };
inline constexpr std::string_view format_names[] = {"auto",   "record", "pages",    "addresses",
                                                    "lackey", "din",    "champsim", "csv"};

enum class Radix : uint8_t { detect, hex, decimal };
enum class Numbers : uint8_t { detect, pages, addresses };

struct TraceOptions {
  Format format = Format::detect;
  Radix radix = Radix::detect;
  Numbers numbers = Numbers::detect;
  std::optional<uint64_t> page_size{};  // A power of two; 4 KiB if the trace does not say either.
  std::string column{};                 // Of a CSV file: a name, or a number from 1.

  unsigned page_bits() const { return __builtin_ctzll(page_size.value_or(4 * kib)); }
};

// Every member throws InputError, naming the line or the byte at fault.
class Trace {
 public:
  static constexpr size_t batch_size = 2048;

  virtual ~Trace() = default;
  // Appends about batch_size events, and none only at the end of the trace.
  virtual void read(std::vector<Event>& events) = 0;
  // A shortcut for a trace that numbers its pages itself: appends references as steps, up to the
  // next event that is none. True if it stopped only because it had appended enough.
  virtual bool read_steps(std::vector<Step>& /*steps*/, PageIndexer& /*pages*/) { return false; }
  // How the trace was understood, for people: "hex addresses".
  virtual std::string description() const = 0;
  virtual unsigned page_bits() const = 0;
};

class Input;

// "-" is standard input.
std::unique_ptr<Trace> open_trace(const std::string& path, const TraceOptions& options);
std::unique_ptr<Trace> open_trace(Input input, const TraceOptions& options);

}  // namespace faultline::replay
