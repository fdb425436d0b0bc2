// --gdb: halts the hart between instructions, and serves GDB on a loopback socket meanwhile.
// Breakpoints live here and not in guest memory, and no simulated time passes in a halt.
#include <fmt/core.h>

#include <charconv>

#include "hw/core/text.h"
#include "hw/machine.h"
#include "testbench/debug/connection.h"
#include "testbench/debug/machine_debuggee.h"
#include "testbench/io/terminal.h"
#include "testbench/run/attachment.h"

namespace faultline {
namespace {

class GdbServer final : public StepObserver {
 public:
  GdbServer(Machine& machine, uint16_t port)
      : run_(machine.context().run), debuggee_(machine), connection_(std::in_place, port) {
    print_message(fmt::format("Waiting for GDB on 127.0.0.1:{}\n", connection_->port()));
  }

  void before_instruction(VirtAddr pc) override {
    if (!connection_) return;
    constexpr uint64_t poll_period = 16'384;
    if (++instructions_ % poll_period == 0) exchange(0);
    if (is(State::stepping) || is(State::running)) connection_->send(check_for_halt(pc));
    serve_halt();
  }

  void finish(const Outcome& outcome) {
    // A panic or a deadlock is worth a look before the machine goes.
    if (outcome.status == ExitStatus::stopped && (is(State::running) || is(State::stepping))) {
      connection_->send(protocol_.halt(GdbProtocol::Halt::abort));
      serve_halt();
    }
    if (connection_) connection_->send(protocol_.exit(static_cast<int>(outcome.status)));
    connection_.reset();
  }

 private:
  using State = GdbProtocol::State;

  bool is(State state) const { return connection_ && protocol_.state() == state; }

  // An instruction whose code or data is not loaded is about to fault and come again. It halts
  // then, once, when there is something to see. GDB expects a watchpoint before its access, on
  // RISC-V.
  std::string check_for_halt(VirtAddr pc) {
    if (is(State::stepping) || (protocol_.breaks_at(pc) && debuggee_.translate(pc))) {
      return protocol_.halt(GdbProtocol::Halt::trap);
    }
    if (!protocol_.has_watchpoints()) return {};
    const std::optional<DataSpan> access = debuggee_.next_access();
    if (!access || !debuggee_.translate(access->address)) return {};
    return protocol_.halt_if_watched(*access);
  }

  void serve_halt() {
    constexpr int signal_poll_ms = 200;
    while (is(State::halted) && signal_ == 0) exchange(signal_poll_ms);
    if (is(State::halted)) run_.end(status_of_signal(signal_), "interrupted");
  }

  void exchange(int milliseconds) {
    const std::optional<std::string> bytes = connection_->receive(milliseconds);
    if (bytes) connection_->send(protocol_.receive(*bytes));
    if (is(State::killed)) run_.end(ExitStatus::stopped, "GDB killed the run");
    if (!bytes || is(State::killed) || is(State::detached)) connection_.reset();
  }

  RunControl& run_;
  MachineDebuggee debuggee_;
  GdbProtocol protocol_{debuggee_};
  std::optional<Connection> connection_;
  const volatile std::sig_atomic_t& signal_ = catch_signals();
  uint64_t instructions_ = 0;
};

class GdbAttachment final : public Attachment {
 public:
  using Attachment::declare;
  void declare(Options& options) override {
    options.push_back(
        {"--gdb", "PORT", "Wait for GDB on this loopback port; 0 takes a free one", &port_text_});
  }

  void prepare(Setup& /*setup*/) override {
    if (port_text_.empty()) return;
    const char* const end = port_text_.data() + port_text_.size();
    const auto [stop, error] = std::from_chars(port_text_.data(), end, port_);
    if (error != std::errc{} || stop != end) {
      throw InputError("--gdb: " + quote(port_text_) + " is not a port; give 0 to 65535");
    }
  }

  void attach(Run& run) override {
    if (port_text_.empty()) return;
    run.machine.hart().observe(server_.emplace(run.machine, port_));
  }

  void finish(Run& run) override {
    if (server_) server_->finish(run.outcome);
  }

 private:
  std::string port_text_;
  uint16_t port_ = 0;
  std::optional<GdbServer> server_;
};

}  // namespace

std::unique_ptr<Attachment> gdb_attachment() { return std::make_unique<GdbAttachment>(); }

}  // namespace faultline
