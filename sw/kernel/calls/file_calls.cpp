// The calls that act on one descriptor, and sync.
#include <dirent.h>
#include <sys/file.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "sw/kernel/calls/call.h"

namespace faultline::kernel {
namespace {

constexpr size_t longest_transfer = 0x7fff'f000;

enum class Direction : uint8_t { in, out };

int check(const Ref<File>& file, Direction direction) {
  return file && (direction == Direction::in ? file->readable() : file->writable()) ? 0 : -EBADF;
}

int64_t move_bytes(File& file, Direction direction, VirtAddr buffer, size_t size, uint64_t& at) {
  if (size > INT64_MAX - at) return -EINVAL;
  if (!AddressSpace::valid_range(buffer, size)) return -EFAULT;
  size = std::min(size, longest_transfer);
  return direction == Direction::in ? file.read(buffer, size, at) : file.write(buffer, size, at);
}

template <Direction direction>
int64_t transfer(int descriptor, VirtAddr buffer, size_t size) {
  Ref<File> file = descriptors().file(descriptor);
  if (int error = check(file, direction)) return error;
  return move_bytes(*file, direction, buffer, size, file->position);
}

template <Direction direction>
int64_t transfer_at(int descriptor, VirtAddr buffer, size_t size, uint64_t at) {
  if (at > INT64_MAX) return -EINVAL;
  Ref<File> file = descriptors().file(descriptor);
  if (file && !file->seekable()) return -ESPIPE;
  if (int error = check(file, direction)) return error;
  return move_bytes(*file, direction, buffer, size, at);
}

template <Direction direction>
int64_t move_parts(File& file, UserPointer<iovec> parts, unsigned count, uint64_t& at) {
  if (count > UIO_MAXIOV) return -EINVAL;
  size_t done = 0;
  for (unsigned i = 0; i < count; ++i) {
    iovec part;
    if (!(parts + i).read(part)) return done_or(done, -EFAULT);
    if (done != 0 && direction == Direction::in && (file.poll() & POLLIN) == 0) break;
    VirtAddr buffer{reinterpret_cast<uint64_t>(part.iov_base)};
    int64_t length = move_bytes(file, direction, buffer, part.iov_len, at);
    if (length < 0) return done_or(done, length);
    done += length;
    if (static_cast<size_t>(length) < part.iov_len) break;
  }
  return static_cast<int64_t>(done);
}

template <Direction direction>
int64_t transfer_parts(int descriptor, UserPointer<iovec> parts, unsigned count) {
  Ref<File> file = descriptors().file(descriptor);
  if (int error = check(file, direction)) return error;
  return move_parts<direction>(*file, parts, count, file->position);
}

template <Direction direction>
int64_t transfer_parts_at(int descriptor, UserPointer<iovec> parts, unsigned count, uint64_t at) {
  if (at > INT64_MAX) return -EINVAL;
  Ref<File> file = descriptors().file(descriptor);
  if (file && !file->seekable()) return -ESPIPE;
  if (int error = check(file, direction)) return error;
  return move_parts<direction>(*file, parts, count, at);
}

int64_t seek(int descriptor, int64_t offset, int whence) {
  Ref<File> file = descriptors().file(descriptor);
  if (!file) return -EBADF;
  if (whence < SEEK_SET || whence > SEEK_END) return -EINVAL;
  if (!file->seekable()) return -ESPIPE;
  uint64_t size = file->store() != nullptr ? file->store()->size() : 0;
  uint64_t base = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? file->position : size;
  if (base + offset > INT64_MAX) return -EINVAL;
  file->position = base + offset;
  return static_cast<int64_t>(file->position);
}

int close_file(int descriptor) {
  if (descriptors().entry(descriptor) == nullptr) return -EBADF;
  descriptors().close(descriptor);
  return 0;
}

int duplicate(int descriptor) {
  Ref<File> file = descriptors().file(descriptor);
  return file ? descriptors().add({file}) : -EBADF;
}

int duplicate_to(unsigned descriptor, unsigned target, int flags) {
  if (descriptor == target || (flags & ~O_CLOEXEC) != 0) return -EINVAL;
  Ref<File> file = descriptors().file(descriptor);
  if (!file || target >= limit_on(RLIMIT_NOFILE)) return -EBADF;
  return descriptors().put(target, {file, flags != 0});
}

int control(int descriptor, int command, uint64_t argument) {
  constexpr int changeable = O_APPEND | O_NONBLOCK | O_DIRECT;
  Descriptors::Entry* entry = descriptors().entry(descriptor);
  if (entry == nullptr) return -EBADF;
  int& flags = entry->file->flags;
  switch (command) {
    case F_DUPFD:
    case F_DUPFD_CLOEXEC:
      if (argument >= limit_on(RLIMIT_NOFILE)) return -EINVAL;
      return descriptors().add({entry->file, command == F_DUPFD_CLOEXEC}, argument);
    case F_GETFD: return entry->closes_on_exec ? FD_CLOEXEC : 0;
    case F_SETFD: entry->closes_on_exec = (argument & FD_CLOEXEC) != 0; return 0;
    case F_GETFL: return flags;
    case F_SETFL: flags = (flags & ~changeable) | static_cast<int>(argument & changeable); return 0;
    default: return -EINVAL;
  }
}

int control_device(int descriptor) { return descriptors().file(descriptor) ? -ENOTTY : -EBADF; }

int open_pipe(UserPointer<std::array<int, 2>> result, int flags) {
  if ((flags & ~(O_CLOEXEC | O_NONBLOCK)) != 0) return -EINVAL;
  if (heap_is_crowded()) return -ENFILE;
  Ref<File> reader;
  Ref<File> writer;
  if (!make_pipe(reader, writer, flags & O_NONBLOCK)) return -ENOMEM;
  bool closes = (flags & O_CLOEXEC) != 0;
  std::array ends = {descriptors().add({reader, closes}), descriptors().add({writer, closes})};
  int error = std::min({ends[0], ends[1], 0});
  if (error == 0) error = result.give(ends);
  for (int end : ends) {
    if (error != 0) descriptors().close(end);
  }
  return error;
}

int file_status(int descriptor, UserPointer<struct stat> status) {
  Ref<File> file = descriptors().file(descriptor);
  return file ? status.give(file->status()) : -EBADF;
}

int resize_file(int descriptor, int64_t size) {
  if (size < 0) return -EINVAL;
  Ref<File> file = descriptors().file(descriptor);
  if (!file) return -EBADF;
  if (file->store() == nullptr || !file->writable()) return -EINVAL;
  return resize_within_limit(*file->store(), size);
}

int extend_file(int descriptor, int mode, int64_t offset, int64_t length) {
  Ref<File> file = descriptors().file(descriptor);
  if (int error = check(file, Direction::out)) return error;
  if (offset < 0 || length <= 0) return -EINVAL;
  if (file->store() == nullptr) return -ENODEV;
  if (mode != 0) return -EOPNOTSUPP;
  uint64_t end = static_cast<uint64_t>(offset) + length;
  if (end > INT64_MAX) return -EFBIG;
  return end > file->store()->size() ? resize_within_limit(*file->store(), end) : 0;
}

int flush_file(int descriptor) {
  Ref<File> file = descriptors().file(descriptor);
  if (!file) return -EBADF;
  if (file->store() != nullptr) return file->store()->flush();
  return file->node && file->node->is_folder() ? 0 : -EINVAL;
}

int flush_file_system(int descriptor) {
  return descriptors().file(descriptor) ? flush_tree() : -EBADF;
}

int lock_file(int descriptor, int operation) {
  int kind = operation & ~LOCK_NB;
  if (kind != LOCK_SH && kind != LOCK_EX && kind != LOCK_UN) return -EINVAL;
  Ref<File> file = descriptors().file(descriptor);
  if (!file) return -EBADF;
  if (!file->node) return -EINVAL;
  if (kind == LOCK_UN) {
    file->unlock();
    return 0;
  }
  return file->lock(kind == LOCK_SH ? FileLock::shared : FileLock::exclusive, kind == operation);
}

int advise(int descriptor, uint64_t offset, uint64_t length, unsigned advice) {
  Ref<File> file = descriptors().file(descriptor);
  if (!file) return -EBADF;
  if (!file->seekable()) return -ESPIPE;
  if (advice > POSIX_FADV_NOREUSE || length > INT64_MAX) return -EINVAL;
  if (advice == POSIX_FADV_DONTNEED && file->store() != nullptr && offset <= INT64_MAX) {
    bool to_end = length == 0 || offset + length >= file->store()->size();
    file->store()->drop_idle_pages(pages_in(offset),
                                   to_end ? ~uint64_t{0} : (offset + length) >> page_shift);
  }
  return 0;
}

// Positions 0 and 1 are "." and "..", and the children's own positions are higher.
bool describe_entry(const Node& folder, uint64_t position, dirent64& entry) {
  const Node* node = position == 1 && folder.parent != nullptr ? folder.parent : &folder;
  std::string_view name = position == 0 ? "." : "..";
  if (position > 1) {
    node = folder.children.first();
    while (node != nullptr && node->position < position) node = node->sibling.next;
    if (node == nullptr) return false;
    name = node->name.view();
    position = node->position;
  }
  entry = {node->inode,
           static_cast<int64_t>(position + 1),
           0,
           static_cast<uint8_t>(IFTODT(node->status().st_mode)),
           {}};
  entry.d_reclen = round_up(offsetof(dirent64, d_name) + name.size() + 1, 8);
  name.copy(entry.d_name, name.size());
  return true;
}

int64_t read_folder(int descriptor, VirtAddr to, unsigned size) {
  Ref<File> file = descriptors().file(descriptor);
  if (!file) return -EBADF;
  if (!file->node || !file->node->is_folder()) return -ENOTDIR;
  size_t done = 0;
  dirent64 entry;
  __builtin_memset(&entry, 0, sizeof entry);
  for (; describe_entry(*file->node, file->position, entry); done += entry.d_reclen) {
    if (done + entry.d_reclen > size) return done_or(done, -EINVAL);
    if (!copy_to_user(to + done, &entry, entry.d_reclen)) return done_or(done, -EFAULT);
    file->position = entry.d_off;
  }
  return static_cast<int64_t>(done);
}

}  // namespace

Call file_call(uint64_t number) {
  switch (number) {
    case SYS_read: return call<transfer<Direction::in>>;
    case SYS_write: return call<transfer<Direction::out>>;
    case SYS_pread64: return call<transfer_at<Direction::in>>;
    case SYS_pwrite64: return call<transfer_at<Direction::out>>;
    case SYS_readv: return call<transfer_parts<Direction::in>>;
    case SYS_writev: return call<transfer_parts<Direction::out>>;
    case SYS_preadv: return call<transfer_parts_at<Direction::in>>;
    case SYS_pwritev: return call<transfer_parts_at<Direction::out>>;
    case SYS_lseek: return call<seek>;
    case SYS_close: return call<close_file>;
    case SYS_dup: return call<duplicate>;
    case SYS_dup3: return call<duplicate_to>;
    case SYS_fcntl: return call<control>;
    case SYS_ioctl: return call<control_device>;
    case SYS_pipe2: return call<open_pipe>;
    case SYS_fstat: return call<file_status>;
    case SYS_ftruncate: return call<resize_file>;
    case SYS_fallocate: return call<extend_file>;
    case SYS_fsync:
    case SYS_fdatasync: return call<flush_file>;
    case SYS_sync: return call<flush_tree>;
    case SYS_syncfs: return call<flush_file_system>;
    case SYS_flock: return call<lock_file>;
    case SYS_fadvise64: return call<advise>;
    case SYS_getdents64: return call<read_folder>;
    default: return nullptr;
  }
}

}  // namespace faultline::kernel
