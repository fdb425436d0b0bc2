// The disk that the host packs and the kernel boots from. In order:
//
//   Header, then a FileEntry for each file and a LaunchEntry for each program to start
//   the files, each in one piece that starts on a multiple of `alignment`
//   swap
//   the space for what programs write to files
//   OutputHeader, then an OutputEntry for each file that they changed; written at shutdown
//
// Numbers are little-endian, places and sizes are in bytes, and entries follow without padding.
#pragma once

#include <cstdint>

namespace faultline::disk_format {

constexpr uint64_t magic = 0x454e'4c54'4c55'4146;  // "FAULTLNE"
constexpr uint32_t version = 1;
constexpr uint64_t sector_size = 512;
constexpr uint64_t alignment = 64 << 10;  // The largest page.
constexpr uint64_t longest_name = 255;
constexpr uint64_t longest_path = 4095;

struct Area {
  uint64_t start = 0;
  uint64_t size = 0;
};

struct Header {
  uint64_t magic = disk_format::magic;
  uint32_t version = disk_format::version;
  uint32_t catalog_size = 0;  // Of this header and its entries.
  uint32_t files = 0;
  uint32_t launches = 0;
  Area swap;
  Area file_space;
  Area output;
};

// Followed by its absolute path, which ends in a zero byte, as all text here does.
struct FileEntry {
  Area data;
};

// In order of arrival. Followed by the program's path, the path of its input (which may be empty),
// its arguments and its environment.
struct LaunchEntry {
  uint64_t start_ns = 0;
  uint32_t arguments = 0;
  uint32_t variables = 0;
  int64_t nice = 0;
};

// Has a sector to itself, and is written last.
struct OutputHeader {
  uint64_t magic = 0;
  uint64_t files = 0;
};

// Followed by its absolute path and its extents, of which the last is empty. What no extent covers
// is zero.
struct OutputEntry {
  uint64_t size = 0;
};

struct Extent {
  uint64_t offset = 0;  // In the file.
  Area data;            // May reach past the end of the file.
};

}  // namespace faultline::disk_format
