// Feeds a fuzz target its corpus, and seeded mutations of it, where there is no libFuzzer.
#include <fmt/core.h>

#include <algorithm>

#include "hw/core/random.h"
#include "testbench/io/files.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size);

namespace faultline {
namespace {

constexpr int rounds = 3000;

void feed(const std::string& input) {
  const std::vector<uint8_t> bytes(input.begin(), input.end());
  LLVMFuzzerTestOneInput(bytes.data(), bytes.size());
}

void mutate(std::string& input, const std::string& other, Random& random) {
  const size_t at = random.below(input.size() + 1);
  switch (random.below(4)) {
    case 0: input.replace(at, 1, 1, static_cast<char>(random.next())); break;
    case 1: input.erase(at, 1 + random.below(8)); break;
    case 2: input.insert(at, other, random.below(other.size() + 1), 1 + random.below(16)); break;
    default:
      for (uint64_t count = random.below(64); count > 0; --count) {
        input += static_cast<char>(random.next());
      }
  }
}

void run(const std::string& folder) {
  std::vector<std::string> corpus{""};
  for (const std::string& name : list_folder(folder)) {
    corpus.push_back(read_file(join_path(folder, name)));
  }
  std::ranges::for_each(corpus, feed);
  Random random(1, "fuzz");
  for (int round = 0; round < rounds; ++round) {
    std::string input = corpus[random.below(corpus.size())];
    for (uint64_t edits = 1 + random.below(4); edits > 0; --edits) {
      mutate(input, corpus[random.below(corpus.size())], random);
    }
    feed(input);
  }
  fmt::print("{} seeds and {} mutations passed\n", corpus.size(), rounds);
}

}  // namespace
}  // namespace faultline

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  faultline::run(argv[1]);
}
