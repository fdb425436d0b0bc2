// Value change dump, as in clause 18 of IEEE 1364-2005 and with nothing beyond it. The file holds
// no date, so equal runs give equal files.
#include <fmt/core.h>

#include <charconv>
#include <vector>

#include "waves/capped_file.h"
#include "waves/writer.h"

namespace faultline {
namespace {

// Printable characters serve as digits.
std::string identifier_code(size_t number) {
  constexpr size_t base = '~' - '!' + 1;
  std::string code;
  do {
    code += static_cast<char>('!' + number % base);
    number /= base;
  } while (number != 0);
  return code;
}

class VcdWriter final : public Writer {
 public:
  VcdWriter(const std::string& path, uint64_t max_size) : file_(path, max_size) {}

  void begin(std::span<const Variable> variables, Time at,
             std::span<const uint64_t> values) override {
    variables_ = variables;
    write_definitions();
    put_time(at);
    file_.append("$dumpvars\n");
    for (uint32_t i = 0; i < variables.size(); ++i) {
      if (variables[i].chosen) put_value({at, values[i], i});
    }
    file_.append("$end\n");
    file_.commit_anyway();
    committed_ = at;
  }

  void change(const Change& change) override {
    if (!variables_[change.variable].chosen) return;
    if (change.at != now_) {
      if (!commit()) return;
      put_time(change.at);
    }
    if (!file_.full()) put_value(change);
  }

  std::string end(Time at) override {
    if (commit()) {
      file_.close(fmt::format("#{}\n", at.value));
      return {};
    }
    // The values held until the first step that was dropped.
    file_.close(fmt::format("$comment Cut short at wave.max_size. $end\n#{}\n", now_.value));
    return cut_short_note(file_.path(), now_);
  }

 private:
  static constexpr size_t longest_line = 80;

  bool commit() {
    if (now_ == committed_) return true;
    if (!file_.commit()) return false;
    committed_ = now_;
    return true;
  }

  void write_definitions() {
    codes_.resize(variables_.size());
    size_t declared = 0;
    file_.append("$version Faultline $end\n$timescale 1ps $end\n");
    walk_scopes(
        variables_,
        {.enter = [&](const auto& name) { file_.append("$scope module " + name + " $end\n"); },
         .visit =
             [&](uint32_t index) {
               const Variable& variable = variables_[index];
               codes_[index] = identifier_code(declared++);
               file_.append(fmt::format("$var {} {} {} {} $end\n",
                                        variable.bits == 0 ? "real" : "wire",
                                        variable.bits == 0 ? 64 : variable.bits, codes_[index],
                                        declared_name(variable)));
             },
         .leave = [&] { file_.append("$upscope $end\n"); }});
    file_.append("$enddefinitions $end\n");
  }

  void put_time(Time at) {
    now_ = at;
    char* out = file_.room(longest_line);
    *out++ = '#';
    out = std::to_chars(out, out + longest_line - 2, at.value).ptr;
    *out++ = '\n';
    file_.filled(out);
  }

  void put_value(const Change& change) {
    const unsigned bits = variables_[change.variable].bits;
    char* out = file_.room(longest_line);
    if (bits == 1) {
      *out++ = static_cast<char>('0' + change.value);
    } else {
      *out++ = bits == 0 ? 'r' : 'b';
      out = bits == 0 ? std::to_chars(out, out + 64, change.real()).ptr
                      : std::to_chars(out, out + 64, change.value, 2).ptr;
      *out++ = ' ';
    }
    for (const char letter : codes_[change.variable]) *out++ = letter;
    *out++ = '\n';
    file_.filled(out);
  }

  CappedFile file_;
  std::span<const Variable> variables_;
  std::vector<std::string> codes_;
  Time now_;        // Of the open record, which holds one step of time.
  Time committed_;  // Of the latest record that fitted.
};

}  // namespace

std::unique_ptr<Writer> vcd_writer(const std::string& path, uint64_t max_size) {
  return std::make_unique<VcdWriter>(path, max_size);
}

}  // namespace faultline
