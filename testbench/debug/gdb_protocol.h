// GDB's remote serial protocol, from bytes to bytes. It knows no socket and no machine.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "hw/core/types.h"

namespace faultline {

// GDB's numbers for RISC-V registers; x0 to x31 come first.
namespace gdb_register {
constexpr unsigned pc = 32, first_float = 33, first_csr = 65, privilege = first_csr + 4096;
}

// The machine as GDB reaches it while it is halted.
class Debuggee {
 public:
  virtual ~Debuggee() = default;
  virtual std::string target_description() const = 0;
  virtual std::optional<uint64_t> read_register(unsigned number) = 0;
  virtual bool write_register(unsigned number, uint64_t value) = 0;
  virtual std::optional<uint8_t> read_byte(VirtAddr address) = 0;
  virtual bool write_byte(VirtAddr address, uint8_t value) = 0;
  virtual std::string monitor(std::string_view command) = 0;
};

// Bytes that an instruction touches, or that a watchpoint covers, and in which ways.
struct DataSpan {
  VirtAddr address;
  uint64_t size = 0;
  bool read = false;
  bool write = false;

  friend bool operator==(const DataSpan&, const DataSpan&) = default;
};

class GdbProtocol {
 public:
  static constexpr size_t largest_packet = 4096;
  static constexpr size_t most_points = 4096;  // Of breakpoints, and again of watchpoints.

  enum class State : uint8_t { halted, running, stepping, detached, killed };
  enum class Halt : uint8_t { interrupt = 2, trap = 5, abort = 6 };  // GDB's signal numbers.

  explicit GdbProtocol(Debuggee& debuggee) : debuggee_(debuggee) {}

  // Each of these returns the bytes to send.
  std::string receive(std::string_view bytes);
  std::string halt(Halt why);
  // Halts if a watchpoint covers `access`; otherwise returns nothing.
  std::string halt_if_watched(const DataSpan& access);
  std::string exit(int status);

  State state() const { return state_; }
  bool breaks_at(VirtAddr pc) const { return breakpoints_.contains(pc); }
  bool has_watchpoints() const { return !watchpoints_.empty(); }

 private:
  enum class Framing : uint8_t { between, body, checksum };

  std::string take(char byte);
  std::string finish_packet();
  std::string send(std::string_view body);
  std::string halt_with(std::string reply);

  // Nothing, when the command has no immediate answer.
  std::optional<std::string> answer(std::string_view packet);
  std::optional<std::string> resume(State state, std::string_view address);
  std::string query(std::string_view packet);
  std::string read_description(std::string_view range) const;
  std::string read_register(uint64_t number);
  std::string write_register(std::string_view arguments);
  std::string read_memory(std::string_view arguments);
  std::string write_memory(std::string_view arguments);
  std::string change_point(bool insert, std::string_view arguments);

  Debuggee& debuggee_;
  State state_ = State::halted;
  Framing framing_ = Framing::between;
  std::string body_;
  std::string checksum_;
  std::string last_sent_;
  std::string halt_reply_ = "S05";
  std::multiset<VirtAddr> breakpoints_;
  std::vector<DataSpan> watchpoints_;
};

}  // namespace faultline
