#include "testbench/replay/input.h"

#include <archive.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "hw/core/outcome.h"

namespace faultline::replay {
namespace {

using namespace std::string_view_literals;

constexpr size_t block_size = size_t{64} << 10;

struct Encoding {
  std::string_view mark;
  size_t unit_size;
  bool big_endian;
};

constexpr Encoding marked_encodings[] = {{"\xff\xfe\0\0"sv, 4, false},
                                         {"\0\0\xfe\xff"sv, 4, true},
                                         {"\xff\xfe"sv, 2, false},
                                         {"\xfe\xff"sv, 2, true},
                                         {"\xef\xbb\xbf"sv, 1, false}};
constexpr Encoding unmarked_encodings[] = {{{}, 1, false}, {{}, 2, false}, {{}, 2, true}};

uint32_t code_of(std::string_view unit, bool big_endian) {
  uint32_t code = 0;
  for (size_t i = 0; i < unit.size(); ++i) {
    code = code << 8 | static_cast<uint8_t>(unit[big_endian ? i : unit.size() - 1 - i]);
  }
  return code;
}

bool is_text(std::string_view sample, const Encoding& encoding) {
  if (!sample.starts_with(encoding.mark)) return false;
  for (; sample.size() >= encoding.unit_size; sample.remove_prefix(encoding.unit_size)) {
    const uint32_t code = code_of(sample.substr(0, encoding.unit_size), encoding.big_endian);
    if (code == 0 || (encoding.mark.empty() && code > 0xff)) return false;
  }
  return true;
}

const Encoding* encoding_of(std::string_view sample) {
  for (const Encoding& encoding : marked_encodings) {
    if (is_text(sample, encoding)) return &encoding;
  }
  for (const Encoding& encoding : unmarked_encodings) {
    if (is_text(sample, encoding)) return &encoding;
  }
  return nullptr;
}

}  // namespace

void Input::Closer::operator()(archive* reader) const { archive_read_free(reader); }

Input::Input(std::string name) : name_(std::move(name)), archive_(archive_read_new()) {
  archive_read_support_filter_gzip(archive_.get());
  archive_read_support_filter_bzip2(archive_.get());
  archive_read_support_filter_xz(archive_.get());
  archive_read_support_filter_zstd(archive_.get());
  archive_read_support_format_raw(archive_.get());
  archive_read_support_format_empty(archive_.get());
}

Input Input::from_file(const std::string& path) {
  const bool piped = path == "-";
  Input input(piped ? "standard input" : path);
  if (path.empty()) throw InputError("the trace's name is empty; give a file, or - for a pipe");
  input.start(
      archive_read_open_filename(input.archive_.get(), piped ? nullptr : path.c_str(), block_size));
  return input;
}

Input Input::from_memory(std::string_view bytes, std::string name) {
  Input input(std::move(name));
  input.start(archive_read_open_memory(input.archive_.get(), bytes.data(), bytes.size()));
  return input;
}

void Input::start(int open_status) {
  if (open_status != ARCHIVE_OK) fail();
  archive_entry* entry = nullptr;
  const int status = archive_read_next_header(archive_.get(), &entry);
  ended_ = status == ARCHIVE_EOF;
  if (!ended_ && status != ARCHIVE_OK) fail();
}

void Input::fail() const {
  const int number = archive_errno(archive_.get());
  const char* reason = archive_error_string(archive_.get());
  if (number > 0 && number != EILSEQ && number != EINVAL) reason = std::strerror(number);
  throw InputError(fmt::format("{}: cannot be read: {}", name_,
                               reason != nullptr ? reason : "its compressed data is cut off"));
}

bool Input::fill() {
  if (ended_) return false;
  buffer_.erase(0, position_);
  discarded_ += position_;
  position_ = 0;

  char block[block_size];
  const la_ssize_t size = archive_read_data(archive_.get(), block, sizeof block);
  if (size < 0) fail();
  ended_ = size == 0;
  append({block, static_cast<size_t>(size)});
  return !ended_;
}

void Input::append(std::string_view bytes) {
  if (unit_size_ == 1) {
    buffer_ += bytes;
    return;
  }
  constexpr uint32_t no_break_space = 0xa0;
  for (const char byte : bytes) {
    partial_unit_ += byte;
    if (partial_unit_.size() < unit_size_) continue;
    const uint32_t code = code_of(partial_unit_, big_endian_);
    buffer_ += code < 0x80 ? static_cast<char>(code) : code == no_break_space ? ' ' : '?';
    partial_unit_.clear();
  }
  if (ended_ && !partial_unit_.empty()) {
    throw InputError(fmt::format("{}: is cut off in the middle of a character", name_));
  }
}

bool Input::start_text() {
  constexpr size_t sample_size = 4096;
  const Encoding* encoding = encoding_of(peek(sample_size).substr(0, sample_size));
  if (encoding == nullptr) return false;
  unit_size_ = encoding->unit_size;
  big_endian_ = encoding->big_endian;
  const std::string undecoded = buffer_.substr(position_ + encoding->mark.size());
  buffer_.clear();
  position_ = 0;
  append(undecoded);
  return true;
}

std::optional<std::string_view> Input::line() {
  size_t length = 0;
  std::string_view text;
  do {
    if (length > longest_line) {
      throw InputError(fmt::format("{}:{}: the line is longer than {} MiB; break it up", name_,
                                   line_number_ + 1, longest_line >> 20));
    }
    text = peek(length + 1);
    if (text.size() == length) break;
    length = std::find_if(text.begin() + length, text.end(),
                          [](char letter) { return letter == '\n' || letter == '\r'; }) -
             text.begin();
  } while (length == text.size());
  if (text.empty()) return std::nullopt;

  text = peek(length + 2);
  skip(std::min(text.size(), length + (text.substr(length, 2) == "\r\n" ? 2 : 1)));
  ++line_number_;
  return text.substr(0, length);
}

}  // namespace faultline::replay
