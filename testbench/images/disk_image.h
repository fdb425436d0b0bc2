// Packs programs and input files into the disk that the kernel boots from, and reads back the files
// that programs wrote. The format is in sw/abi/disk_format.h.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "sw/abi/settings.h"

namespace faultline {

struct GuestFile {
  std::string path;  // In the guest, from its root: "data/in.txt" or "/data/in.txt".
  std::string bytes;
};

// A program that the kernel starts at boot.
struct Launch {
  std::string path;                      // Of one of the files.
  std::vector<std::string> arguments;    // All of argv, with argv[0].
  std::vector<std::string> environment;  // NAME=VALUE.
  std::string input;                     // The file on its standard input; empty for none.
  int nice = 0;                          // -20 to 19; the lowest that is ready runs.
  uint64_t start_ns = 0;                 // When it arrives.
};

struct DiskImage {
  std::string head;       // The first bytes of the disk; all the rest is zero.
  uint64_t capacity = 0;  // In bytes, with swap and the space for new files.
};

// Throws InputError for a path that is too long, used twice, or launched and not among the files.
DiskImage pack_disk(const std::vector<GuestFile>& files, const std::vector<Launch>& launches,
                    const KernelSettings& settings);

// Fills `bytes` from `offset` of the disk.
using DiskReader = std::function<void(uint64_t offset, std::span<uint8_t> bytes)>;

// The files that programs created or changed; none if the kernel did not reach its shutdown. Every
// path is relative and free of "." and "..", so it stays inside the folder that it is joined to.
std::vector<GuestFile> read_output_files(const DiskReader& read);

}  // namespace faultline
