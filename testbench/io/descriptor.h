// An open file that is closed when this goes, and is not passed on to other programs.
#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <string>

#include "hw/core/outcome.h"

namespace faultline {

class Descriptor {
 public:
  explicit Descriptor(int number, const std::string& name = "a file") : number_(number) {
    if (number < 0) throw InputError("cannot open " + name + ": " + std::strerror(errno));
  }
  Descriptor(const std::string& path, int flags)
      : Descriptor(open(path.c_str(), flags | O_CLOEXEC, 0666), path) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { close(number_); }

  int number() const { return number_; }

  // Up to `most` bytes; fewer only at the end of the file.
  std::string read_from(off_t offset, size_t most = SIZE_MAX) const {
    std::string bytes;
    char chunk[1 << 16];
    while (bytes.size() < most) {
      const ssize_t count = pread(number_, chunk, std::min(sizeof chunk, most - bytes.size()),
                                  offset + static_cast<off_t>(bytes.size()));
      if (count == 0) break;
      if (count > 0) bytes.append(chunk, static_cast<size_t>(count));
      if (count < 0 && errno != EINTR) throw InputError(std::strerror(errno));
    }
    return bytes;
  }

 private:
  int number_;
};

}  // namespace faultline
