// A process's table of open files.
#pragma once

#include "sw/kernel/files/file.h"
#include "sw/kernel/process/limits.h"

namespace faultline::kernel {

class Descriptors {
 public:
  static constexpr unsigned most = 1024;

  struct Entry {
    Ref<File> file = {};
    bool closes_on_exec = false;
  };

  // Null if it is not open.
  Entry* entry(unsigned number) const {
    return number < entries_.size() && entries_[number].file ? &entries_[number] : nullptr;
  }
  Ref<File> file(unsigned number) const {
    return entry(number) ? entry(number)->file : Ref<File>();
  }

  // These return the number, or a negative errno.
  int put(unsigned number, Entry entry) {
    if (!entry.file) return -ENOMEM;
    if (number >= entries_.size() && !entries_.make_room(number + 1 - entries_.size())) {
      return -ENOMEM;
    }
    while (entries_.size() <= number) entries_.push_back({});
    entries_[number] = std::move(entry);
    return static_cast<int>(number);
  }
  int add(Entry added, unsigned lowest = 0) {
    while (entry(lowest) != nullptr) ++lowest;
    return lowest < limit_on(RLIMIT_NOFILE) ? put(lowest, std::move(added)) : -EMFILE;
  }

  [[nodiscard]] bool copy_from(const Descriptors& other) {
    return entries_.append(other.entries_.begin(), other.entries_.size());
  }
  void close(unsigned number) {
    if (Entry* open = entry(number)) *open = {};
  }
  void close_on_exec() {
    for (Entry& entry : entries_) {
      if (entry.closes_on_exec) entry = {};
    }
  }
  void close_all() { entries_.clear(); }

 private:
  Vector<Entry> entries_;
};

}  // namespace faultline::kernel
