// A raw disk image of the user's. It is only read while the guest runs; the guest's writes stay in
// the DiskStore that lies over it. Every failure is an InputError.
#pragma once

#include <string>

#include "hw/disk/disk_store.h"
#include "testbench/io/descriptor.h"

namespace faultline {

class AtomicFile;

class RawDisk {
 public:
  explicit RawDisk(std::string path);

  // Whole sectors: a last one that the file only begins ends in zeros.
  uint64_t capacity() const;
  void read(uint64_t offset, std::span<uint8_t> bytes) const;

 private:
  std::string path_;
  Descriptor file_;
  uint64_t size_ = 0;
};

// Writes all of the disk, with holes for its zeros, and commits the file.
void save_disk(const DiskStore& store, AtomicFile& file);

}  // namespace faultline
