// What is typed at the guest's console: a script, or this process's standard input.
#pragma once

#include <termios.h>

#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "hw/devices/uart.h"

namespace faultline {

// Finds a text in output that comes a byte at a time.
class TextWatch {
 public:
  explicit TextWatch(std::string text = {}) : text_(std::move(text)) {}

  // True when `byte` completes the text; never for an empty one.
  bool saw(char byte) {
    recent_.push_back(byte);
    if (recent_.size() > text_.size()) recent_.erase(0, 1);
    return !text_.empty() && recent_ == text_;
  }

 private:
  std::string text_;
  std::string recent_;
};

// Waits for the output `expect`, then for `wait` of simulated time, then types `send`.
struct ScriptStep {
  std::string expect{};
  Time wait{};
  std::string send{};
};

// A file that ends in .toml holds steps; any other is typed as it is. Throws InputError.
std::vector<ScriptStep> load_console_script(const std::string& path);

class ScriptInput final : public ConsoleInput {
 public:
  explicit ScriptInput(const std::vector<ScriptStep>& steps);

  void printed(char byte);
  // The text that the script is waiting for; empty when it waits for none.
  std::string awaited() const { return waiting_.empty() ? "" : waiting_.front().expect; }

  bool may_have_more() const override { return !ready_.empty(); }
  std::string take(size_t limit, Time now) override;

 private:
  void release_unconditional_steps();
  void release_step();

  std::deque<ScriptStep> waiting_;
  std::deque<ScriptStep> ready_;
  TextWatch watch_;
  std::optional<Time> due_;  // Of the first ready step, once its wait has begun.
  size_t typed_ = 0;         // Of its text.
};

// A terminal passes on each key at once and unechoed for as long as this lives; Ctrl-C still ends
// the simulation. While a terminal or pipe is silent and `idle` holds, simulated time is held to
// the host's pace, so a guest at its prompt does not race through time on a whole core.
class StandardInput final : public ConsoleInput {
 public:
  explicit StandardInput(std::function<bool()> idle);
  StandardInput(const StandardInput&) = delete;
  StandardInput& operator=(const StandardInput&) = delete;
  ~StandardInput() override;

  bool may_have_more() const override { return open_; }
  std::string take(size_t limit, Time now) override;

 private:
  std::function<bool()> idle_;
  std::optional<termios> terminal_;  // As it was found.
  bool open_ = true;
  double last_take_ = 0;  // In the host's seconds.
};

}  // namespace faultline
