#include "testbench/images/kernel_settings.h"

#include <fmt/core.h>

#include <vector>

#include "hw/core/outcome.h"
#include "hw/core/parameters.h"
#include "hw/core/text.h"
#include "hw/mmu/mmu_config.h"

namespace faultline {
namespace {

std::vector<std::string> words(const char* text) { return split(trim(text), ' '); }

struct Declarer {
  void count(const char* key, uint64_t& field, uint64_t min, uint64_t max, const char* unit,
             const char* help) {
    parameters.count(key, field, {min, max}, unit, help);
  }
  void size(const char* key, uint64_t& field, uint64_t min, uint64_t max, const char* help) {
    parameters.size(key, field, {min, max}, help);
  }
  void time(const char* key, uint64_t& field, uint64_t min, uint64_t max, const char* help) {
    parameters.time_ns(key, field, {nanoseconds(min), nanoseconds(max)}, help);
  }
  void flag(const char* key, bool& field, const char* help) { parameters.flag(key, field, help); }
  template <class Enum>
  void choice(const char* key, Enum& field, const char* names, const char* help) {
    parameters.choice(key, field, words(names), help);
  }
  void machine(const char* /*key*/, uint64_t& /*field*/) {}

  Parameters& parameters;
};

// Makes the KEY=VALUE word of each setting.
struct Speller {
  void count(const char* key, uint64_t value, auto... /*rest*/) { machine(key, value); }
  void size(const char* key, uint64_t value, auto... /*rest*/) { machine(key, value); }
  void time(const char* key, uint64_t value, auto... /*rest*/) { machine(key, value); }
  void flag(const char* key, bool value, const char* /*help*/) { machine(key, value); }
  void choice(const char* key, auto value, const char* names, const char* /*help*/) {
    spelt.push_back(fmt::format("{}={}", key, words(names).at(static_cast<size_t>(value))));
  }
  void machine(const char* key, uint64_t value) {
    spelt.push_back(fmt::format("{}={}", key, value));
  }

  std::vector<std::string> spelt;
};

std::vector<std::string> spell(KernelSettings settings) {
  Speller speller;
  describe(settings, speller);
  return speller.spelt;
}

void validate(const PagingSettings& paging) {
  if (paging.pff_lower > paging.pff_upper) {
    throw InputError(
        "kernel.pff_lower is above kernel.pff_upper; lower the one or raise the other");
  }
  if (paging.working_set_max != 0 && paging.working_set_min > paging.working_set_max) {
    throw InputError(
        "kernel.working_set_min is above kernel.working_set_max; lower the one or raise the other");
  }
}

}  // namespace

void declare(Parameters& parameters, KernelSettings& settings) {
  Declarer declarer{parameters};
  describe(settings, declarer);
}

// Defaults are left out, because the kernel's parsing is part of every run's time.
std::string boot_arguments(KernelSettings settings, const MmuConfig& mmu, uint64_t seed) {
  validate(settings.paging);
  settings.seed = seed;
  settings.page_size = mmu.page_size;
  settings.mmu = for_kernel(mmu, settings.mmu);

  std::vector<std::string> chosen = spell(settings);
  std::vector<std::string> defaults = spell({});
  std::erase_if(chosen,
                [&](const std::string& word) { return std::ranges::count(defaults, word) != 0; });
  return join(chosen, " ");
}

}  // namespace faultline
