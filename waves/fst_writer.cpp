// GTKWave's compressed format, with the same variables and changes as the VCD.
//
// The library holds changes in memory until it is told to compress them into a block, and only then
// is their size known. So a block is cut whenever its changes, uncompressed, might pass the cap.
#include <fstapi.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstring>
#include <vector>

#include "hw/core/outcome.h"
#include "waves/writer.h"

namespace faultline {
namespace {

class FstWriter final : public Writer {
 public:
  FstWriter(std::string path, uint64_t max_size)
      : path_(std::move(path)), max_size_(max_size), file_(fstWriterCreate(path_.c_str(), 1)) {
    if (file_ == nullptr) throw InputError("cannot write " + path_ + ": " + std::strerror(errno));
    constexpr int picosecond_exponent = -12;
    fstWriterSetTimescale(file_, picosecond_exponent);
    fstWriterSetVersion(file_, "Faultline");
    fstWriterSetDate(file_, "");  // Equal runs give equal files.
    fstWriterSetPackType(file_, FST_WR_PT_LZ4);
  }
  ~FstWriter() override {
    if (file_ != nullptr) fstWriterClose(file_);
  }

  void begin(std::span<const Variable> variables, Time at,
             std::span<const uint64_t> values) override {
    variables_ = variables;
    handles_.resize(variables.size());
    walk_scopes(variables, {.enter =
                                [&](const auto& name) {
                                  fstWriterSetScope(file_, FST_ST_VCD_MODULE, name.c_str(),
                                                    nullptr);
                                },
                            .visit = [&](uint32_t index) { declare(index); },
                            .leave = [&] { fstWriterSetUpscope(file_); }});
    put_time(at);
    for (uint32_t i = 0; i < variables.size(); ++i) {
      if (variables[i].chosen) put_value({at, values[i], i});
    }
    room_ = room_left();
  }

  void change(const Change& change) override {
    if (full_ || !variables_[change.variable].chosen) return;
    if (change.at != now_) next_step(change.at);
    if (!full_) put_value(change);
  }

  std::string end(Time at) override {
    if (!full_) put_time(at);
    fstWriterClose(file_);
    file_ = nullptr;
    // The library ignores failed writes.
    void* reader = fstReaderOpen(path_.c_str());
    if (reader == nullptr) throw InputError("cannot write " + path_ + "; is the disk full?");
    fstReaderClose(reader);
    return full_ ? cut_short_note(path_, now_) : "";
  }

 private:
  static constexpr uint64_t block_size = 256 * kib;  // Larger ones outgrow the host's caches.
  static constexpr uint64_t most_bytes_of_a_time = 10;
  static constexpr uint64_t most_bytes_of_a_change = 4;  // Besides its value.

  static uint64_t bytes_of(const Variable& variable) {
    return most_bytes_of_a_change + (variable.bits == 0 ? sizeof(double) : (variable.bits + 7) / 8);
  }

  void declare(uint32_t index) {
    const Variable& variable = variables_[index];
    const bool real = variable.bits == 0;
    const std::string name = declared_name(variable);
    handles_[index] =
        fstWriterCreateVar(file_, real ? FST_VT_VCD_REAL : FST_VT_VCD_WIRE, FST_VD_IMPLICIT,
                           real ? 64 : variable.bits, name.c_str(), 0);
    // Its name, and its part in the tables and last steps of the blocks still to come.
    reserve_ += name.size() + 4 * bytes_of(variable) + 16;
  }

  uint64_t room_left() const {
    struct stat status {};
    const uint64_t size = stat(path_.c_str(), &status) == 0 ? status.st_size : 0;
    // Blocks that are much smaller than this would hold little but their tables.
    constexpr uint64_t smallest_block = 512;
    return size + reserve_ + smallest_block < max_size_ ? max_size_ - size - reserve_ : 0;
  }

  // The last block gets one step, because the library drops a block with no change in it, and the
  // closing time with it.
  void next_step(Time at) {
    full_ = room_ == 0;
    const bool cuts = !full_ && steps_ > 2 && held_ >= std::min(room_, block_size);
    if (cuts) fstWriterFlushContext(file_);
    put_time(at);  // The block is written here.
    if (!cuts) return;
    held_ = steps_ = 0;
    room_ = room_left();
  }

  void put_time(Time at) {
    fstWriterEmitTimeChange(file_, at.value);
    now_ = at;
    held_ += most_bytes_of_a_time;
    ++steps_;
  }

  void put_value(const Change& change) {
    const Variable& variable = variables_[change.variable];
    if (variable.bits == 0) {
      const double real = change.real();
      fstWriterEmitValueChange(file_, handles_[change.variable], &real);
    } else {
      fstWriterEmitValueChange64(file_, handles_[change.variable], variable.bits, change.value);
    }
    held_ += bytes_of(variable);
  }

  std::string path_;
  uint64_t max_size_;
  void* file_;
  std::span<const Variable> variables_;
  std::vector<fstHandle> handles_;
  Time now_;

  uint64_t reserve_ = 512;  // For what closing the file adds.
  uint64_t room_ = 0;
  uint64_t held_ = 0;  // At most this many bytes wait in the open block.
  uint64_t steps_ = 0;
  bool full_ = false;
};

}  // namespace

std::unique_ptr<Writer> fst_writer(const std::string& path, uint64_t max_size) {
  return std::make_unique<FstWriter>(path, max_size);
}

}  // namespace faultline
