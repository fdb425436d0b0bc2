// The disk as the host has packed it, and as the host gets it back; see sw/abi/disk_format.h.
#pragma once

#include "sw/abi/disk_format.h"
#include "sw/kernel/process/exec.h"

namespace faultline::kernel {

struct Launch {
  disk_format::LaunchEntry entry;
  std::string_view program;
  std::string_view input;
  Command command;
};

class Volume {
 public:
  // Reads the catalog, starts the pools of blocks and fills the tree of names. Stops the run if it
  // cannot. Sleeps.
  Volume();
  Volume(const Volume&) = delete;
  ~Volume();

  // In order of arrival; false after the last. Its text lives as long as the Volume.
  bool next_launch(Launch& launch);
  // Writes the changed files and their list. False, with a message, if any is lost. Sleeps.
  bool save_outputs() const;

 private:
  void read_catalog();
  template <class Record>
  Record take();
  std::string_view take_text();

  disk_format::Header header_;
  char* catalog_ = nullptr;
  size_t capacity_ = 0;
  size_t position_ = 0;
  uint32_t launches_taken_ = 0;
};

}  // namespace faultline::kernel
