// Has another writer fill a hidden file, which takes its own name only once it is whole. So a kill
// or a full disk leaves nothing that looks like a finished waveform, and costs no earlier one.
#pragma once

#include <fmt/core.h>

#include <memory>
#include <string>

#include "hw/core/outcome.h"
#include "hw/core/units.h"
#include "testbench/io/files.h"
#include "waves/writer.h"

namespace faultline {

struct SizeCap {
  std::string_view parameter;
  uint64_t bytes;
};

class StagedWriter final : public Writer {
 public:
  StagedWriter(const std::string& path, SizeCap cap)
      : file_(path), cap_(cap), writer_(writer_for(path)(file_.temporary_path(), cap.bytes)) {}

  void begin(std::span<const Variable> variables, Time at,
             std::span<const uint64_t> values) override {
    writer_->begin(variables, at, values);
  }
  void change(const Change& change) override { writer_->change(change); }
  void fault(const FaultSpan& fault) override { writer_->fault(fault); }
  void process_named(uint32_t pid, std::string_view name) override {
    writer_->process_named(pid, name);
  }

  std::string end(Time at) override {
    try {
      const std::string note = writer_->end(at);
      file_.commit();
      if (note.empty()) return {};
      return fmt::format("{}, where it reached {} = {}", with_own_name(note), cap_.parameter,
                         format_size(cap_.bytes));
    } catch (const InputError& error) {
      throw InputError(with_own_name(error.what()));
    }
  }

 private:
  std::string with_own_name(std::string message) const {
    const size_t place = message.find(file_.temporary_path());
    if (place == std::string::npos) return message;
    return message.replace(place, file_.temporary_path().size(), file_.path());
  }

  AtomicFile file_;
  SizeCap cap_;
  std::unique_ptr<Writer> writer_;
};

}  // namespace faultline
