// An open file: what a descriptor refers to. Functions that return int64_t give a count of bytes or
// a negative errno, and may sleep.
#pragma once

#include <fcntl.h>
#include <poll.h>

#include <cerrno>

#include "sw/kernel/files/node.h"
#include "sw/kernel/process/scheduler.h"

namespace faultline::kernel {

// The result of a call that a signal has interrupted, and that starts again unless a handler
// without SA_RESTART runs.
constexpr int restart_call = -512;
// The same, but any handler makes it fail with EINTR.
constexpr int restart_if_unhandled = -514;

// Bytes pass between a program and a file through a buffer of this size on the kernel's stack, so
// that only one of the two pages need be resident at a time.
constexpr size_t piece_size = 4096;

class File : public Counted {
 public:
  File(int flags, Ref<Node> node) : flags(flags), node(std::move(node)) {}
  virtual ~File() { unlock(); }

  // `at` is the file's own position, or that of pread and pwrite.
  virtual int64_t read(VirtAddr to, size_t size, uint64_t& at) = 0;
  virtual int64_t write(VirtAddr from, size_t size, uint64_t& at) = 0;
  virtual bool seekable() const { return true; }
  // Those of POLLIN, POLLOUT, POLLHUP and POLLERR that hold now.
  virtual int poll() const { return POLLIN | POLLOUT; }
  virtual struct stat status() const { return node->status(); }

  bool readable() const { return (flags & O_ACCMODE) == O_RDONLY || (flags & O_ACCMODE) == O_RDWR; }
  bool writable() const { return (flags & O_ACCMODE) == O_WRONLY || (flags & O_ACCMODE) == O_RDWR; }
  Store* store() const { return node ? node->store.get() : nullptr; }

  // flock, for a file with a node. The lock that it has goes first, even if the call then fails.
  int lock(FileLock wanted, bool waits);
  void unlock();

  int flags;
  Ref<Node> node;  // Null for a pipe.
  uint64_t position = 0;

 private:
  bool has_lock_ = false;
};

// An error counts only if nothing was transferred before it.
inline int64_t done_or(size_t done, int64_t error) {
  return done != 0 ? static_cast<int64_t>(done) : error;
}

// Store::resize() for a program, which RLIMIT_FSIZE binds.
int resize_within_limit(Store& store, uint64_t size);

// Null if there is no memory.
Ref<File> open_node(Ref<Node> node, int flags);
[[nodiscard]] bool make_pipe(Ref<File>& reader, Ref<File>& writer, int flags);
struct stat pipe_status();

// Woken whenever the result of a poll() may have changed.
inline constinit WaitQueue pollers;

// O_DIRECT: moves what it can of a range by DMA, between the disk and the program's own frames.
// Returns how many bytes, which is 0 if the first of them must go through the page cache.
int64_t transfer_directly(Store& store, uint64_t offset, VirtAddr buffer, size_t size, bool write);

}  // namespace faultline::kernel
