// The socket of --gdb. It listens on loopback, and serves the first client alone.
#pragma once

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <cstring>
#include <optional>
#include <string>
#include <string_view>

#include "testbench/io/descriptor.h"

namespace faultline {

class Connection {
 public:
  // Port 0 takes a free one. Throws InputError.
  explicit Connection(uint16_t port)
      : socket_(std::in_place, socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), "a socket") {
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_port = htons(port);
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    socklen_t size = sizeof address;
    enable(SOL_SOCKET, SO_REUSEADDR);
    if (bind(number(), generic, size) != 0 || listen(number(), 1) != 0 ||
        getsockname(number(), generic, &size) != 0) {
      throw InputError(fmt::format("--gdb: cannot listen on port {}: {}; 0 takes a free port", port,
                                   std::strerror(errno)));
    }
    port_ = ntohs(address.sin_port);
  }

  uint16_t port() const { return port_; }

  // What arrives within the time, which may be nothing. No value once the client has gone.
  std::optional<std::string> receive(int milliseconds) {
    pollfd waiting{number(), POLLIN, 0};
    if (poll(&waiting, 1, milliseconds) <= 0) return "";
    if (!has_client_) {
      accept_client();
      return "";
    }
    char bytes[4096];
    const ssize_t count = recv(number(), bytes, sizeof bytes, 0);
    if (count <= 0) return std::nullopt;
    return std::string(bytes, count);
  }

  // A failure shows at the next receive().
  void send(std::string_view bytes) const {
    while (has_client_ && !bytes.empty()) {
      const ssize_t count = ::send(number(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
      if (count < 0) return;
      bytes.remove_prefix(count);
    }
  }

 private:
  int number() const { return socket_->number(); }

  void enable(int level, int option) const {
    const int on = 1;
    setsockopt(number(), level, option, &on, sizeof on);
  }

  void accept_client() {
    const int client = accept4(number(), nullptr, nullptr, SOCK_CLOEXEC);
    if (client < 0) return;
    socket_.emplace(client);
    has_client_ = true;
    enable(IPPROTO_TCP, TCP_NODELAY);
  }

  std::optional<Descriptor> socket_;  // The listener, until the client's takes its place.
  bool has_client_ = false;
  uint16_t port_ = 0;
};

}  // namespace faultline
