// The bytes of a trace, decompressed, and its lines. Nothing seeks, so a pipe serves as a file
// does.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

struct archive;

namespace faultline::replay {

class Input {
 public:
  static constexpr size_t longest_line = size_t{128} << 20;

  // "-" is standard input.
  static Input from_file(const std::string& path);
  // `bytes` must outlive it.
  static Input from_memory(std::string_view bytes, std::string name);

  const std::string& name() const { return name_; }

  // At least the next `wanted` bytes, or all that are left. Good until the next peek or line.
  std::string_view peek(size_t wanted) {
    while (buffer_.size() - position_ < wanted && fill()) {
    }
    return std::string_view(buffer_).substr(position_);
  }
  void skip(size_t bytes) { position_ += bytes; }
  uint64_t offset() const { return discarded_ + position_; }

  // If this is text, drops its byte-order mark and gives it as single bytes from now on. Traces are
  // ASCII but for comments and headers, so any other character of UTF-16 or UTF-32 becomes '?'.
  bool start_text();
  // Without its end, which is LF, CRLF or CR.
  std::optional<std::string_view> line();
  uint64_t line_number() const { return line_number_; }

 private:
  struct Closer {
    void operator()(archive* reader) const;
  };

  explicit Input(std::string name);
  void start(int open_status);
  bool fill();
  void append(std::string_view bytes);
  [[noreturn]] void fail() const;

  std::string name_;
  std::unique_ptr<archive, Closer> archive_;
  bool ended_ = false;
  std::string buffer_;
  size_t position_ = 0;
  uint64_t discarded_ = 0;
  uint64_t line_number_ = 0;

  size_t unit_size_ = 1;
  bool big_endian_ = false;
  std::string partial_unit_;
};

}  // namespace faultline::replay
