// Pipes. Their bytes wait in the kernel's own memory, in pieces that come and go.
#include <algorithm>

#include "sw/kernel/files/file.h"
#include "sw/kernel/memory/user_memory.h"
#include "sw/kernel/process/process.h"

namespace faultline::kernel {
namespace {

class Pipe : public Counted {
 public:
  static constexpr size_t capacity = 16 * piece_size;

  ~Pipe() {
    for (uint8_t* piece : pieces_) release(piece, piece_size);
  }

  size_t size() const { return written_ - read_; }
  size_t room() const { return capacity - size(); }

  // At most a piece. False if there is no memory.
  bool put(const uint8_t* bytes, size_t size) {
    if (!provide(written_) || !provide(written_ + size - 1)) return false;
    for (size_t length; size > 0; size -= length, bytes += length, written_ += length) {
      length = std::min(size, piece_size - written_ % piece_size);
      __builtin_memcpy(piece_at(written_) + written_ % piece_size, bytes, length);
    }
    changed();
    return true;
  }

  size_t take(uint8_t* bytes, size_t most) {
    size_t length = std::min({most, size(), piece_size - read_ % piece_size});
    __builtin_memcpy(bytes, piece_at(read_) + read_ % piece_size, length);
    read_ += length;
    if (size() == 0) read_ = written_ = 0;
    changed();
    return length;
  }

  void changed() {
    waiters.wake_all();
    pollers.wake_all();
  }

  bool has_reader = true;
  bool has_writer = true;
  WaitQueue waiters;

 private:
  uint8_t*& piece_at(uint64_t position) { return pieces_[position % capacity / piece_size]; }
  bool provide(uint64_t position) {
    uint8_t*& piece = piece_at(position);
    if (piece == nullptr) piece = static_cast<uint8_t*>(allocate(piece_size));
    return piece != nullptr;
  }

  uint8_t* pieces_[capacity / piece_size] = {};
  uint64_t read_ = 0;
  uint64_t written_ = 0;
};

class PipeEnd final : public File {
 public:
  PipeEnd(int flags, Ref<Pipe> pipe) : File(flags, {}), pipe_(std::move(pipe)) {}
  ~PipeEnd() override {
    (readable() ? pipe_->has_reader : pipe_->has_writer) = false;
    pipe_->changed();
  }

  int64_t read(VirtAddr to, size_t size, uint64_t& /*at*/) override {
    size_t done = 0;
    while (done < size) {
      if (pipe_->size() == 0) {
        if (done != 0 || !pipe_->has_writer) break;
        if (int error = wait()) return error;
        continue;
      }
      uint8_t* bytes = reach_user_byte(to + done, Access::store);
      if (bytes == nullptr) return done_or(done, -EFAULT);
      done += pipe_->take(bytes, std::min(size - done, page_size - (to + done).page_offset()));
    }
    return static_cast<int64_t>(done);
  }

  int64_t write(VirtAddr from, size_t size, uint64_t& /*at*/) override {
    for (size_t done = 0, length; done < size; done += length) {
      alignas(8) uint8_t piece[piece_size];
      length = std::min(size - done, piece_size);
      if (!copy_from_user(piece, from + done, length)) return done_or(done, -EFAULT);
      while (pipe_->has_reader && pipe_->room() < length) {
        if (int error = wait()) return done_or(done, error);
      }
      if (!pipe_->has_reader) {
        send_signal(*current->process, {SIGPIPE, SI_USER, current->process->pid}, current);
        return done_or(done, -EPIPE);
      }
      if (!pipe_->put(piece, length)) return done_or(done, -ENOMEM);
    }
    return static_cast<int64_t>(size);
  }

  bool seekable() const override { return false; }
  struct stat status() const override {
    return pipe_status();
  }
  int poll() const override {
    if (readable()) return (pipe_->size() != 0 ? POLLIN : 0) | (pipe_->has_writer ? 0 : POLLHUP);
    return (pipe_->room() >= piece_size ? POLLOUT : 0) | (pipe_->has_reader ? 0 : POLLERR);
  }

 private:
  int wait() {
    if ((flags & O_NONBLOCK) != 0) return -EAGAIN;
    return pipe_->waiters.wait_interruptibly() == Wake::interrupted ? restart_call : 0;
  }

  Ref<Pipe> pipe_;
};

}  // namespace

bool make_pipe(Ref<File>& reader, Ref<File>& writer, int flags) {
  Ref<Pipe> pipe = new Pipe;
  if (!pipe) return false;
  reader = new PipeEnd(O_RDONLY | flags, pipe);
  writer = new PipeEnd(O_WRONLY | flags, pipe);
  return reader && writer;
}

struct stat pipe_status() {
  struct stat status = {};
  status.st_mode = S_IFIFO | 0600;
  status.st_nlink = 1;
  status.st_blksize = piece_size;
  return status;
}

}  // namespace faultline::kernel
