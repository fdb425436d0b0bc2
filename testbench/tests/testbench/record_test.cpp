// The records that `--record` writes, read back by `replay`.
#include "testbench/replay/record.h"

#include <gtest/gtest.h>

#include "testbench/replay/input.h"
#include "testbench/tests/testbench/reference_strings.h"

namespace faultline::replay {
namespace {

TEST(Records, ReplayAsTheirReferencesDo) {
  Events string = random_string(1, 60'000, 5000);
  std::string bytes;
  RecordWriter writer([&](std::string_view more) { bytes += more; }, 4096);
  const auto route_to = [&](uint64_t page) {
    return writer.number_of({1, page, page % 7 != 0 ? std::optional(page) : std::nullopt});
  };
  for (uint64_t page = 0; page < 4990; ++page) route_to(page);
  for (size_t i = 0; i < string.size(); ++i) {
    Event& event = string[i];
    event.paged = event.page % 7 != 0;
    if (i % 9000 == 0 && event.paged) {
      event.kind = EventKind::free;
      writer.free(event.page);
      continue;
    }
    writer.reference(route_to(event.page), static_cast<Access>(event.kind));
  }
  writer.finish();

  const Request request{.policies = {"clock"}, .frames = {100}};
  const Counts read =
      replay(*open_trace(Input::from_memory(bytes, "t"), {}), request).rows[0].counts;
  const Counts given = run(string, request).rows[0].counts;
  EXPECT_EQ(read.references, given.references);
  EXPECT_EQ(read.faults, given.faults);
  EXPECT_EQ(read.writebacks, given.writebacks);
}

}  // namespace
}  // namespace faultline::replay
