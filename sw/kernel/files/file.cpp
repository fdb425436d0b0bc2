// Regular files, folders, devices and /proc/self/maps.
#include "sw/kernel/files/file.h"

#include <algorithm>

#include "sw/abi/disk_format.h"
#include "sw/kernel/base/console.h"
#include "sw/kernel/base/random.h"
#include "sw/kernel/memory/address_space.h"
#include "sw/kernel/memory/user_memory.h"
#include "sw/kernel/process/process.h"

namespace faultline::kernel {
namespace {

constinit WaitQueue lock_waiters;

int refuse_size() {
  send_signal(*current->process, {SIGXFSZ, SI_USER, current->process->pid}, current);
  return -EFBIG;
}

// So that a piece lies in one page of the file, if pages are large enough.
size_t piece_at(uint64_t offset, size_t left) {
  return std::min(left, piece_size - offset % piece_size);
}

class RegularFile final : public File {
 public:
  using File::File;

  int64_t read(VirtAddr to, size_t size, uint64_t& at) override {
    if (misaligned(to, size, at)) return -EINVAL;
    size_t done = 0;
    while (done < size && at < store()->size()) {
      size_t left = std::min(size - done, store()->size() - at);
      int64_t length = direct() ? transfer_directly(*store(), at, to + done, left, false) : 0;
      if (length == 0) length = read_piece(to + done, piece_at(at, left), at);
      if (length < 0) return done_or(done, length);
      done += length;
      at += length;
    }
    return static_cast<int64_t>(done);
  }

  int64_t write(VirtAddr from, size_t size, uint64_t& at) override {
    if (misaligned(from, size, at)) return -EINVAL;
    uint64_t start = (flags & O_APPEND) != 0 ? store()->size() : at;
    if (size != 0 && start >= limit_on(RLIMIT_FSIZE)) return refuse_size();
    size = std::min(size, limit_on(RLIMIT_FSIZE) - start);
    size_t done = 0;
    while (done < size) {
      int64_t length = direct() ? write_directly(from + done, size - done, at) : 0;
      if (length == 0) length = write_piece(from + done, size - done, at);
      if (length < 0) return done_or(done, length);
      done += length;
    }
    if (done != 0 && (flags & (O_DIRECT | O_DSYNC)) != 0) {
      if (int error = store()->flush()) return error;
    }
    return static_cast<int64_t>(done);
  }

 private:
  bool direct() const { return (flags & O_DIRECT) != 0; }
  bool misaligned(VirtAddr buffer, size_t size, uint64_t at) const {
    return direct() && (buffer.value | size | at) % disk_format::sector_size != 0;
  }

  int64_t read_piece(VirtAddr to, size_t size, uint64_t at) {
    alignas(8) uint8_t piece[piece_size];
    if (int error = store()->read(at, piece, size)) return error;
    return copy_to_user(to, piece, size) ? static_cast<int64_t>(size) : -EFAULT;
  }

  // Takes the place for the bytes without sleeping, so that writers who share it do not overlap.
  int claim(size_t size, uint64_t& at) {
    if ((flags & O_APPEND) != 0) at = store()->size();
    if (at + size > store()->size()) {
      if (int error = store()->resize(at + size)) return error;
    }
    at += size;
    return 0;
  }

  int64_t write_piece(VirtAddr from, size_t left, uint64_t& at) {
    alignas(8) uint8_t piece[piece_size];
    size_t size = left <= piece_size ? left : piece_at(at, left);
    if (!copy_from_user(piece, from, size)) return -EFAULT;
    if (int error = claim(size, at)) return error;
    int error = store()->write(at - size, piece, size);
    return error != 0 ? error : static_cast<int64_t>(size);
  }

  int64_t write_directly(VirtAddr from, size_t left, uint64_t& at) {
    if ((flags & O_APPEND) != 0) return 0;
    int64_t length = transfer_directly(*store(), at, from, left, true);
    if (length > 0) at += length;
    return length;
  }
};

class Folder final : public File {
 public:
  using File::File;
  int64_t read(VirtAddr, size_t, uint64_t&) override { return -EISDIR; }
  int64_t write(VirtAddr, size_t, uint64_t&) override { return -EISDIR; }
};

class Device final : public File {
 public:
  using File::File;

  int64_t read(VirtAddr to, size_t size, uint64_t& /*at*/) override {
    if (node->kind != Node::Kind::zero && node->kind != Node::Kind::random) return 0;
    for (size_t done = 0, length; done < size; done += length) {
      uint8_t* bytes = reach_user_byte(to + done, Access::store);
      if (bytes == nullptr) return done_or(done, -EFAULT);
      length = std::min(size - done, page_size - (to + done).page_offset());
      __builtin_memset(bytes, 0, length);
      if (node->kind == Node::Kind::random) fill_randomly(bytes, length);
    }
    return static_cast<int64_t>(size);
  }

  int64_t write(VirtAddr from, size_t size, uint64_t& /*at*/) override {
    for (size_t done = 0, length; is_console() && done < size; done += length) {
      alignas(8) char piece[piece_size];
      length = std::min(size - done, piece_size);
      if (!copy_from_user(piece, from + done, length)) return done_or(done, -EFAULT);
      print(node->kind == Node::Kind::output ? Stream::out : Stream::error, {piece, length});
    }
    return static_cast<int64_t>(size);
  }

  // The console passes for a pipe, so that a run does not depend on where its output goes.
  bool seekable() const override { return !is_console(); }
  struct stat status() const override {
    return is_console() ? pipe_status() : node->status();
  }

 private:
  bool is_console() const {
    return node->kind == Node::Kind::output || node->kind == Node::Kind::error;
  }
};

// Describes the reader's address space, as it is at each read from the start.
class Maps final : public File {
 public:
  using File::File;

  int64_t read(VirtAddr to, size_t size, uint64_t& at) override {
    if (at == 0 && !describe(*current_space())) return -ENOMEM;
    if (at >= text_.size()) return 0;
    char piece[piece_size];
    size_t length = text_.view().copy(piece, std::min(size, piece_size), at);
    if (!copy_to_user(to, piece, length)) return -EFAULT;
    at += length;
    return static_cast<int64_t>(length);
  }
  int64_t write(VirtAddr, size_t, uint64_t&) override { return -EINVAL; }

 private:
  bool describe(const AddressSpace& space) {
    text_.clear();
    std::span<Region> regions = space.regions();
    for (auto first = regions.begin(), last = first; first != regions.end(); first = ++last) {
      while (last + 1 != regions.end() && last->continued_by(last[1])) ++last;
      if (!describe(*first, last->end)) return false;
    }
    return true;
  }

  bool describe(const Region& region, VirtAddr end) {
    constexpr const char* roles[] = {"", "[heap]", "[stack]"};
    auto letter = [&](Access access, const char* yes) {
      return region.protection.allows(access) ? yes : "-";
    };
    const Store* store = region.store.get();
    Line line(BareHex{region.begin.value}, "-", BareHex{end.value}, " ", letter(Access::load, "r"),
              letter(Access::store, "w"), letter(Access::fetch, "x"), region.shared ? "s " : "p ",
              BareHex{store != nullptr ? region.first_index << page_shift : 0},
              store != nullptr ? " 00:01 " : " 00:00 ", store != nullptr ? store->inode : 0, " ");
    return text_.add(line.text()) &&
           text_.add(store != nullptr ? store->path.view()
                                      : roles[static_cast<int>(region.role)]) &&
           text_.add("\n");
  }

  Text text_;
};

}  // namespace

int File::lock(FileLock wanted, bool waits) {
  // A thread that shares this file may have locked it during the wait.
  for (unlock(); node->lockers != 0; unlock()) {
    if (wanted == FileLock::shared && node->lock == FileLock::shared) break;
    if (!waits) return -EWOULDBLOCK;
    if (lock_waiters.wait_interruptibly() == Wake::interrupted) return restart_call;
  }
  node->lock = wanted;
  ++node->lockers;
  has_lock_ = true;
  return 0;
}

void File::unlock() {
  if (std::exchange(has_lock_, false) && --node->lockers == 0) lock_waiters.wake_all();
}

int resize_within_limit(Store& store, uint64_t size) {
  return size > store.size() && size > limit_on(RLIMIT_FSIZE) ? refuse_size() : store.resize(size);
}

Ref<File> open_node(Ref<Node> node, int flags) {
  switch (node->kind) {
    case Node::Kind::regular: return new RegularFile(flags, std::move(node));
    case Node::Kind::folder: return new Folder(flags, std::move(node));
    case Node::Kind::maps: return new Maps(flags, std::move(node));
    default: return new Device(flags, std::move(node));
  }
}

}  // namespace faultline::kernel
