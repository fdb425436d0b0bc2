// A buffered text file that is written in whole records and never grows beyond a size.
#pragma once

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "hw/core/outcome.h"

namespace faultline {

class CappedFile {
 public:
  // Room kept for what `close` adds.
  static constexpr size_t longest_trailer = 128;

  CappedFile(std::string path, uint64_t max_size)
      : path_(std::move(path)), max_size_(max_size), file_(std::fopen(path_.c_str(), "we")) {
    if (file_ == nullptr) fail(errno);
  }
  CappedFile(const CappedFile&) = delete;
  CappedFile& operator=(const CappedFile&) = delete;
  ~CappedFile() {
    if (file_ != nullptr) std::fclose(file_);
  }

  const std::string& path() const { return path_; }
  // A record was dropped, and so will all later ones be.
  bool full() const { return full_; }

  // Room for up to `bytes` more of the open record; `filled` says where they end.
  char* room(size_t bytes) {
    if (used_ + bytes > buffer_.size()) buffer_.resize(2 * (used_ + bytes));
    return buffer_.data() + used_;
  }
  void filled(const char* end) { used_ = static_cast<size_t>(end - buffer_.data()); }
  void append(std::string_view text) { used_ += text.copy(room(text.size()), text.size()); }

  // Ends the open record. If it does not fit it is dropped, and the result is false.
  bool commit() {
    full_ = full_ || written_ + used_ + longest_trailer > max_size_;
    if (full_) {
      used_ = committed_;
    } else {
      commit_anyway();
    }
    return !full_;
  }
  void commit_anyway() {
    if (used_ >= flush_size) flush();
    committed_ = used_;
  }

  // Throws InputError if any write failed.
  void close(std::string_view trailer = {}) {
    append(trailer);
    flush();
    if (std::fclose(file_) != 0 && error_ == 0) error_ = errno;
    file_ = nullptr;
    if (error_ != 0) fail(error_);
  }

 private:
  static constexpr size_t flush_size = size_t{128} << 10;

  void flush() {
    if (error_ == 0 && std::fwrite(buffer_.data(), 1, used_, file_) != used_) error_ = errno;
    written_ += used_;
    used_ = 0;
  }
  [[noreturn]] void fail(int error) const {
    throw InputError("cannot write " + path_ + ": " + std::strerror(error));
  }

  std::string path_;
  uint64_t max_size_;
  std::FILE* file_;
  std::vector<char> buffer_ = std::vector<char>(2 * flush_size);
  size_t used_ = 0;
  size_t committed_ = 0;
  uint64_t written_ = 0;
  bool full_ = false;
  int error_ = 0;
};

}  // namespace faultline
