#include "testbench/boot/raw_disk.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <memory>
#include <vector>

#include "hw/core/outcome.h"
#include "hw/disk/disk_config.h"
#include "testbench/io/files.h"
#include "testbench/io/located.h"

namespace faultline {
namespace {

[[noreturn]] void fail(const char* action, const std::string& path) {
  throw InputError(
      fmt::format("cannot {} the disk image {}: {}", action, path, std::strerror(errno)));
}

}  // namespace

// O_NONBLOCK keeps a named pipe from holding up the refusal that it is about to get.
RawDisk::RawDisk(std::string path)
    : path_(std::move(path)),
      file_(open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK), "the disk image " + path_) {
  const auto refuse = [this](const char* cause) {
    throw InputError(fmt::format("the disk image {} {}", path_, cause));
  };
  struct stat status {};
  if (fstat(file_.number(), &status) != 0) fail("read", path_);
  if (!S_ISREG(status.st_mode)) refuse("is not a regular file");
  size_ = status.st_size;
  if (size_ == 0) refuse("is empty; give it a size, as with `truncate -s 256M`");
  uint8_t magic[4] = {};
  read(0, magic);
  if (std::memcmp(magic, "QFI\xfb", sizeof magic) == 0) {
    refuse("is in the qcow format; make it raw with `qemu-img convert -O raw`");
  }
}

uint64_t RawDisk::capacity() const { return (size_ + sector_size - 1) / sector_size * sector_size; }

void RawDisk::read(uint64_t offset, std::span<uint8_t> bytes) const {
  const std::string present = located("cannot read the disk image " + path_, [&] {
    return file_.read_from(static_cast<off_t>(offset), bytes.size());
  });
  std::fill(std::ranges::copy(present, bytes.begin()).out, bytes.end(), uint8_t{0});
}

void save_disk(const DiskStore& store, AtomicFile& file) {
  const std::unique_ptr<FILE, int (*)(FILE*)> stream(fopen(file.temporary_path().c_str(), "r+be"),
                                                     fclose);
  if (!stream) fail("write", file.path());
  std::vector<uint8_t> chunk(64 * kib);
  for (uint64_t offset = 0; offset < store.capacity(); offset += chunk.size()) {
    chunk.resize(std::min<uint64_t>(chunk.size(), store.capacity() - offset));
    store.read(offset, chunk);
    if (chunk[0] == 0 && std::equal(chunk.begin() + 1, chunk.end(), chunk.begin())) continue;
    if (fseeko(stream.get(), static_cast<off_t>(offset), SEEK_SET) != 0 ||
        fwrite(chunk.data(), chunk.size(), 1, stream.get()) != 1) {
      fail("write", file.path());
    }
  }
  const int descriptor = fileno(stream.get());
  if (fflush(stream.get()) != 0 ||
      ftruncate(descriptor, static_cast<off_t>(store.capacity())) != 0 || fsync(descriptor) != 0) {
    fail("write", file.path());
  }
  file.commit();
}

}  // namespace faultline
