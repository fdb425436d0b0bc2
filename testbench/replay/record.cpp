#include "testbench/replay/record.h"

#include <fmt/core.h>

#include <bit>
#include <cstring>

#include "hw/core/outcome.h"
#include "testbench/replay/input.h"

namespace faultline::replay {
namespace {

// An item starts with a number: the code in its low bits, an operand above them.
enum Code : uint64_t { fetch, load, store, route, free_page, region, end };
constexpr unsigned code_bits = 3;
// The operand of `route`.
constexpr uint64_t has_virtual_page = 1;
constexpr uint64_t has_page = 2;

constexpr size_t longest_number = 10;
constexpr size_t longest_item = 4 * longest_number;

// Takes a number of at most four bytes, without a branch on its length, which is unpredictable. A
// longer one takes nothing and gives all ones.
uint32_t take_short_number(const char*& bytes) {
  uint32_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  const uint32_t last_bytes = ~word & 0x8080'8080;
  if (last_bytes == 0) return UINT32_MAX;
  bytes += std::countr_zero(last_bytes) / 8 + 1;
  word &= last_bytes ^ (last_bytes - 1);
  return (word & 0x7f) | (word >> 1 & 0x7f << 7) | (word >> 2 & 0x7f << 14) |
         (word >> 3 & 0x7f << 21);
}

class RecordTrace final : public Trace {
 public:
  RecordTrace(Input input, const TraceOptions& options) : input_(std::move(input)) {
    rest_ = window_ = input_.peek(longest_item);
    if (!rest_.starts_with(record_magic)) fail("this is not a file that --record wrote");
    rest_.remove_prefix(record_magic.size());
    if (const uint64_t version = number(); version != record_version) {
      fail(fmt::format("the record has format version {}, and this Faultline reads version {}",
                       version, record_version));
    }
    const uint64_t page_size = number();
    if (!std::has_single_bit(page_size)) fail("the record's page size is damaged");
    if (options.page_size.value_or(page_size) != page_size) {
      throw InputError(fmt::format(
          "{}: was recorded with pages of {} bytes; leave --page-size out, or record again with "
          "another mmu.page_size",
          input_.name(), page_size));
    }
    page_bits_ = std::countr_zero(page_size);
  }

  void read(std::vector<Event>& events) override {
    for (const size_t full = events.size() + batch_size; events.size() < full && !ended_;) {
      if (rest_.size() < longest_item) slide();
      const uint64_t item = number();
      const uint64_t code = item % (1 << code_bits);
      const uint64_t operand = item >> code_bits;
      if (code <= store && operand < routes_.size()) {
        events.emplace_back(routes_[operand]).kind = static_cast<EventKind>(code);
      } else {
        read_rare_item(code, operand, events);
      }
    }
  }

  bool read_steps(std::vector<Step>& steps, PageIndexer& pages) override {
    page_of_route_.resize(routes_.size(), unknown);
    uint32_t items[batch_size];
    const size_t count = take_references(items);
    steps.resize(steps.size() + count);
    Step* step = steps.data() + steps.size() - count;
    for (const uint32_t item : std::span(items, count)) {
      PageIndex& page = page_of_route_[item >> code_bits];
      if (page == unknown) page = index_of(routes_[item >> code_bits], pages);
      if (page != unpaged)
        *step++ = {page, item % (1 << code_bits) == store ? Step::write : Step::read};
    }
    steps.resize(step - steps.data());
    return count == batch_size;
  }

  std::string description() const override { return "a Faultline record"; }
  unsigned page_bits() const override { return page_bits_; }

 private:
  static constexpr PageIndex unknown = UINT32_MAX;
  static constexpr PageIndex unpaged = UINT32_MAX - 1;

  static PageIndex index_of(const Event& way, PageIndexer& pages) {
    return way.paged ? pages.index_of({way.page}) : unpaged;
  }

  // Stops before any other item.
  size_t take_references(uint32_t (&items)[batch_size]) {
    if (rest_.size() < sizeof items) slide(sizeof items);
    if (ended_ || rest_.size() < sizeof items) return 0;
    const size_t routes = std::min<size_t>(routes_.size(), UINT32_MAX >> code_bits);
    const char* next = rest_.data();
    size_t count = 0;
    for (const char* after = next; count < batch_size; next = after) {
      const uint32_t item = take_short_number(after);
      if (item % (1 << code_bits) > store || item >> code_bits >= routes) break;
      __builtin_prefetch(&page_of_route_[item >> code_bits]);
      items[count++] = item;
    }
    rest_.remove_prefix(next - rest_.data());
    return count;
  }

  void read_rare_item(uint64_t code, uint64_t operand, std::vector<Event>& events) {
    if (code == route) {
      Event& event = routes_.emplace_back(Event{.shared = true});
      event.space = static_cast<uint32_t>(number());
      event.translated = (operand & has_virtual_page) != 0;
      event.paged = (operand & has_page) != 0;
      if (event.translated) event.virtual_page = number();
      if (event.paged) event.page = number();
    } else if (code == free_page) {
      events.push_back(
          {.page = number(), .kind = EventKind::free, .shared = true, .translated = false});
    } else if (code == region) {
      events.push_back({.kind = operand != 0 ? EventKind::roi_begin : EventKind::roi_end,
                        .paged = false,
                        .translated = false});
    } else if (code == end) {
      ended_ = true;
      slide();
      if (!rest_.empty()) fail("more data follows the end of the record");
    } else {
      fail("the record is damaged");
    }
  }

  void slide(size_t wanted = longest_item) {
    input_.skip(window_.size() - rest_.size());
    rest_ = window_ = input_.peek(wanted);
  }

  uint64_t number() {
    uint64_t value = 0;
    for (size_t i = 0; i < rest_.size() && i < longest_number; ++i) {
      const auto byte = static_cast<uint8_t>(rest_[i]);
      value |= uint64_t{byte & 0x7fU} << 7 * i;
      if (byte >= 0x80) continue;
      rest_.remove_prefix(i + 1);
      return value;
    }
    fail(rest_.size() < longest_number ? "the record is cut off" : "the record is damaged");
  }

  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(fmt::format("{}: byte {}: {}", input_.name(),
                                 input_.offset() + window_.size() - rest_.size(), cause));
  }

  Input input_;
  std::string_view window_;  // The latest peek, of which `rest_` is still unread.
  std::string_view rest_;
  unsigned page_bits_ = 0;
  bool ended_ = false;
  std::vector<Event> routes_;
  std::vector<PageIndex> page_of_route_;
};

}  // namespace

RecordWriter::RecordWriter(Sink sink, uint64_t page_size)
    : sink_(std::move(sink)), pending_(record_magic) {
  put(record_version);
  put(page_size);
}

uint64_t RecordWriter::number_of(const Route& way) {
  const auto [known, is_new] = routes_.try_emplace(way, routes_.size());
  if (is_new) {
    put(((way.virtual_page ? has_virtual_page : 0) | (way.page ? has_page : 0)) << code_bits |
        route);
    put(way.space);
    if (way.virtual_page) put(*way.virtual_page);
    if (way.page) put(*way.page);
  }
  return known->second;
}

void RecordWriter::reference(uint64_t route_number, Access kind) {
  put(route_number << code_bits | static_cast<uint64_t>(kind));
}

void RecordWriter::free(uint64_t page) {
  put(free_page);
  put(page);
}

void RecordWriter::roi(bool begins) { put((begins ? 1 : 0) << code_bits | region); }

void RecordWriter::finish() {
  put(end);
  sink_(pending_);
  pending_.clear();
}

void RecordWriter::put(uint64_t number) {
  if (pending_.size() >= 64 * kib) {
    sink_(pending_);
    pending_.clear();
  }
  for (; number >= 0x80; number >>= 7) pending_ += static_cast<char>(number | 0x80);
  pending_ += static_cast<char>(number);
}

std::unique_ptr<Trace> read_record(Input input, const TraceOptions& options) {
  return std::make_unique<RecordTrace>(std::move(input), options);
}

}  // namespace faultline::replay
