// Carries the guest's text to standard output, standard error and the console log, and keeps the
// progress line out of its way.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "hw/core/outcome.h"
#include "testbench/io/files.h"
#include "testbench/io/terminal.h"

namespace faultline {

class GuestConsole {
 public:
  enum class Stream { output, error };

  // `log_path` may be empty. A failure to write ends `run`: the guest's output would be lost.
  GuestConsole(const std::string& log_path, RunControl& run) : run_(run) {
    if (!log_path.empty()) log_.emplace(log_path);
  }

  void write(Stream stream, std::string_view text) {
    if (stream != stream_) flush();
    stream_ = stream;
    pending_ += text;
    if (pending_.size() >= largest_pending || text.find('\n') != text.npos) flush();
  }

  void flush() {
    if (pending_.empty()) return;
    status_.clear();
    ends_mid_line_ = pending_.back() != '\n';
    if (stream_ == Stream::error || output_is_shown_) mid_line_ = ends_mid_line_;
    guarded([this] { log_ ? log_->write(pending_) : void(); }, log_failure_);
    guarded(
        [this] { stream_ == Stream::output ? print_output(pending_) : print_message(pending_); },
        output_failure_);
    pending_.clear();
  }

  bool wants_progress() const { return !mid_line_ && status_.due(); }
  void show_progress(std::string_view text) { status_.show(text); }

  // Leaves the cursor at the start of a line. Throws InputError if any text was lost.
  void close() {
    flush();
    status_.clear();
    if (mid_line_) end_line();
    if (log_ && log_failure_.empty()) log_->commit();
    for (const std::string& failure : {log_failure_, output_failure_}) {
      if (!failure.empty() && failure != run_.outcome().reason) throw InputError(failure);
    }
  }

  // Our own text, after `close`. It starts a line even where the two streams are merged, as by
  // `2>&1` or in a CI log, and standard output stays the guest's alone.
  void say(std::string_view text) {
    if (!text.empty() && ends_mid_line_) end_line();
    print_message(text);
  }

 private:
  static constexpr size_t largest_pending = 4096;

  void end_line() {
    print_message("\n");
    mid_line_ = ends_mid_line_ = false;
  }

  template <class Write>
  void guarded(Write write, std::string& failure) {
    if (!failure.empty()) return;
    try {
      write();
    } catch (const InputError& error) {
      failure = error.what();
      run_.end(ExitStatus::stopped, failure);
    }
  }

  RunControl& run_;
  std::optional<AtomicFile> log_;
  StatusLine status_;
  bool output_is_shown_ = output_is_terminal();
  bool mid_line_ = false;       // Where standard error is shown.
  bool ends_mid_line_ = false;  // The latest text, of either stream.
  Stream stream_ = Stream::output;
  std::string pending_;
  std::string log_failure_;
  std::string output_failure_;
};

}  // namespace faultline
