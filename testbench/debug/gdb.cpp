// --gdb: halts the hart between instructions, and serves GDB on a loopback socket meanwhile.
// Breakpoints live here and not in guest memory, and no simulated time passes in a halt.
#include <arpa/inet.h>
#include <fmt/core.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

#include <charconv>
#include <cstring>

#include "hw/core/text.h"
#include "hw/machine.h"
#include "testbench/debug/machine_debuggee.h"
#include "testbench/io/terminal.h"
#include "testbench/run/attachment.h"

namespace faultline {
namespace {

// Listens on loopback, and serves the first client alone.
class Connection {
 public:
  explicit Connection(uint16_t port) : listener_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_port = htons(port);
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    socklen_t size = sizeof address;
    enable(listener_, SOL_SOCKET, SO_REUSEADDR);
    if (bind(listener_, generic, size) != 0 || listen(listener_, 1) != 0 ||
        getsockname(listener_, generic, &size) != 0) {
      const std::string cause = std::strerror(errno);
      close(listener_);
      throw InputError(
          fmt::format("--gdb: cannot listen on port {}: {}; 0 takes a free port", port, cause));
    }
    port_ = ntohs(address.sin_port);
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() { close(client_ >= 0 ? client_ : listener_); }

  uint16_t port() const { return port_; }

  // What arrives within the time, which may be nothing. No value once the client has gone.
  std::optional<std::string> receive(int milliseconds) {
    pollfd waiting{client_ >= 0 ? client_ : listener_, POLLIN, 0};
    if (poll(&waiting, 1, milliseconds) <= 0) return "";
    if (client_ < 0) {
      accept_client();
      return "";
    }
    char bytes[4096];
    const ssize_t count = recv(client_, bytes, sizeof bytes, 0);
    if (count <= 0) return std::nullopt;
    return std::string(bytes, count);
  }

  // A failure shows at the next receive().
  void send(std::string_view bytes) const {
    while (!bytes.empty()) {
      const ssize_t count = ::send(client_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
      if (count < 0) return;
      bytes.remove_prefix(count);
    }
  }

 private:
  static void enable(int descriptor, int level, int option) {
    const int on = 1;
    setsockopt(descriptor, level, option, &on, sizeof on);
  }

  void accept_client() {
    client_ = accept4(listener_, nullptr, nullptr, SOCK_CLOEXEC);
    if (client_ < 0) return;
    close(listener_);
    enable(client_, IPPROTO_TCP, TCP_NODELAY);
  }

  int listener_;
  int client_ = -1;
  uint16_t port_ = 0;
};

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
