// Names a simulation by all that its result depends on, so that a stored result is reused only for
// the same configuration, programs, input files, RTL, kernel and simulator.
#pragma once

#include <fmt/core.h>
#include <sys/stat.h>
#include <xxhash.h>

#include <map>
#include <string>
#include <string_view>

#include "testbench/boot/layout.h"
#include "testbench/io/descriptor.h"
#include "testbench/io/files.h"
#include "testbench/scenario/scenario.h"

namespace faultline {

inline std::string hash_text(std::string_view text) {
  const XXH128_hash_t hash = XXH3_128bits(text.data(), text.size());
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

class Fingerprints {
 public:
  // `effective` spells out every parameter. Each file is read once for all scenarios.
  std::string of(Scenario effective, const std::vector<std::string>& other_inputs) {
    // The firmware may be a default, or the word "none".
    if (effective.boot) effective.boot->bios = firmware_path(*effective.boot);
    std::string all = to_toml(effective) + hash_of(simulator_);
    if (!effective.boot) all += hash_of(kernel_);
    for (const std::string& path : input_paths(effective))
      all += absolute_path(path) + hash_of(path);
    for (const std::string& path : other_inputs) all += absolute_path(path) + hash_of(path);
    return hash_text(all);
  }

  // A file that is no longer as it was when it was read; empty if there is none.
  std::string changed_file() const {
    for (const auto& [path, file] : files_) {
      if (stamp_of(path) != file.stamp) return path;
    }
    return {};
  }

 private:
  struct File {
    std::string stamp;
    std::string hash;
  };

  // Empty unless it is a regular file.
  static std::string stamp_of(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return {};
    return fmt::format("{} {}.{}", status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec);
  }

  const std::string& hash_of(const std::string& path) {
    if (files_.contains(path)) return files_[path].hash;
    File file{stamp_of(path), {}};
    if (file.stamp.empty() && path_exists(path)) {
      throw InputError(path + " is not a regular file, so it cannot be read once for each point");
    }
    const Descriptor input(path, O_RDONLY);
    for (off_t offset = 0;; offset += mib) {
      const std::string chunk = input.read_from(offset, mib);
      file.hash = hash_text(file.hash + hash_text(chunk));
      if (chunk.size() < mib) break;
    }
    return (files_[path] = file).hash;
  }

  std::string simulator_ = executable_path();
  std::string kernel_ = kernel_path();
  std::map<std::string, File> files_;
};

}  // namespace faultline
