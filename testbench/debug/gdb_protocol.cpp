#include "testbench/debug/gdb_protocol.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "hw/core/text.h"

namespace faultline {
namespace {

constexpr const char* malformed = "E16";    // EINVAL
constexpr const char* unreachable = "E0e";  // EFAULT
constexpr const char* unsupported = "";

std::optional<uint64_t> parse_hex(std::string_view text) {
  uint64_t value = 0;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value, 16);
  if (error != std::errc{} || stop != end) return std::nullopt;
  return value;
}

template <size_t count>
std::optional<std::array<uint64_t, count>> parse_numbers(std::string_view text) {
  const std::vector<std::string> parts = split(text, ',');
  if (parts.size() != count) return std::nullopt;
  std::array<uint64_t, count> numbers{};
  for (size_t i = 0; i < count; ++i) {
    const std::optional<uint64_t> number = parse_hex(parts[i]);
    if (!number) return std::nullopt;
    numbers[i] = *number;
  }
  return numbers;
}

std::optional<std::string> from_hex(std::string_view text) {
  if (text.size() % 2 != 0) return std::nullopt;
  std::string bytes;
  for (size_t at = 0; at < text.size(); at += 2) {
    const std::optional<uint64_t> byte = parse_hex(text.substr(at, 2));
    if (!byte) return std::nullopt;
    bytes += static_cast<char>(*byte);
  }
  return bytes;
}

std::string hex_byte(uint8_t byte) { return fmt::format("{:02x}", byte); }

std::string to_hex(std::string_view bytes) {
  std::string text;
  for (const char byte : bytes) text += hex_byte(byte);
  return text;
}

uint8_t checksum_of(std::string_view body) {
  uint8_t sum = 0;
  for (const char byte : body) sum += byte;
  return sum;
}

bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

}  // namespace

std::string GdbProtocol::receive(std::string_view bytes) {
  std::string output;
  for (const char byte : bytes) output += take(byte);
  return output;
}

std::string GdbProtocol::take(char byte) {
  constexpr char control_c = 3;
  if (byte == '$') {
    framing_ = Framing::body;
    body_.clear();
    checksum_.clear();
  } else if (framing_ == Framing::checksum) {
    checksum_ += byte;
    if (checksum_.size() == 2) return finish_packet();
  } else if (framing_ == Framing::body) {
    if (byte == '#') framing_ = Framing::checksum;
    if (byte != '#' && body_.size() <= largest_packet) body_ += byte;
  } else if (byte == '-') {
    return last_sent_;
  } else if (byte == control_c && (state_ == State::running || state_ == State::stepping)) {
    return halt(Halt::interrupt);
  }
  return {};
}

std::string GdbProtocol::finish_packet() {
  framing_ = Framing::between;
  // Refusing it with "-" would only bring it again.
  if (body_.size() > largest_packet) return "+" + send(malformed);
  if (parse_hex(checksum_) != checksum_of(body_)) return "-";
  const std::optional<std::string> reply = answer(body_);
  return reply ? "+" + send(*reply) : "+";
}

// No reply holds a byte that would need escaping.
std::string GdbProtocol::send(std::string_view body) {
  return last_sent_ = fmt::format("${}#{:02x}", body, checksum_of(body));
}

std::string GdbProtocol::halt_with(std::string reply) {
  state_ = State::halted;
  halt_reply_ = std::move(reply);
  return send(halt_reply_);
}

std::string GdbProtocol::halt(Halt why) {
  return halt_with("S" + hex_byte(static_cast<uint8_t>(why)));
}

std::string GdbProtocol::halt_if_watched(const DataSpan& access) {
  for (const DataSpan& watch : watchpoints_) {
    const bool starts_inside = access.address - watch.address < watch.size;
    const bool overlaps = starts_inside || watch.address - access.address < access.size;
    if (!overlaps || !((watch.read && access.read) || (watch.write && access.write))) continue;
    const char* const kind = !watch.read ? "watch" : watch.write ? "awatch" : "rwatch";
    return halt_with(
        fmt::format("T05{}:{:x};", kind, (starts_inside ? access : watch).address.value));
  }
  return {};
}

std::string GdbProtocol::exit(int status) {
  state_ = State::detached;
  return send("W" + hex_byte(status));
}

std::optional<std::string> GdbProtocol::answer(std::string_view packet) {
  if (packet.empty()) return unsupported;
  const std::string_view arguments = packet.substr(1);
  switch (packet[0]) {
    case '?': return halt_reply_;
    case 'c': return resume(State::running, arguments);
    case 's': return resume(State::stepping, arguments);
    // A hart has no signals to be given, so these ignore theirs.
    case 'C': return resume(State::running, {});
    case 'S': return resume(State::stepping, {});
    case 'k': return resume(State::killed, {});
    case 'D': state_ = State::detached; return "OK";
    case 'H': return "OK";
    case 'p': return read_register(parse_hex(arguments).value_or(UINT64_MAX));
    case 'P': return write_register(arguments);
    case 'm': return read_memory(arguments);
    case 'M': return write_memory(arguments);
    case 'Z': return change_point(true, arguments);
    case 'z': return change_point(false, arguments);
    case 'q': return query(packet);
    case 'g': {
      std::string all;
      for (unsigned number = 0; number <= gdb_register::pc; ++number) all += read_register(number);
      return all;
    }
    default: return unsupported;
  }
}

std::optional<std::string> GdbProtocol::resume(State state, std::string_view address) {
  if (!address.empty()) {
    const std::optional<uint64_t> pc = parse_hex(address);
    if (!pc || !debuggee_.write_register(gdb_register::pc, *pc)) return malformed;
  }
  state_ = state;
  return std::nullopt;
}

std::string GdbProtocol::query(std::string_view packet) {
  if (packet.starts_with("qSupported")) {
    return fmt::format("PacketSize={:x};qXfer:features:read+", largest_packet);
  }
  // So that leaving GDB detaches, and the run goes on.
  if (packet.starts_with("qAttached")) return "1";
  if (take_prefix(packet, "qXfer:features:read:target.xml:")) return read_description(packet);
  if (take_prefix(packet, "qRcmd,")) {
    const std::optional<std::string> command = from_hex(packet);
    return command ? to_hex(debuggee_.monitor(*command)) : malformed;
  }
  return unsupported;
}

std::string GdbProtocol::read_description(std::string_view range) const {
  const auto numbers = parse_numbers<2>(range);
  if (!numbers) return malformed;
  const auto [offset, length] = *numbers;
  const std::string text = debuggee_.target_description();
  if (offset >= text.size()) return "l";
  return (length < text.size() - offset ? "m" : "l") + text.substr(offset, length);
}

std::string GdbProtocol::read_register(uint64_t number) {
  if (number > gdb_register::privilege) return malformed;
  const std::optional<uint64_t> value = debuggee_.read_register(number);
  if (!value) return std::string(16, 'x');
  return fmt::format("{:016x}", __builtin_bswap64(*value));
}

std::string GdbProtocol::write_register(std::string_view arguments) {
  const std::vector<std::string> parts = split(arguments, '=');
  if (parts.size() != 2 || parts[1].size() != 16) return malformed;
  const std::optional<uint64_t> number = parse_hex(parts[0]);
  const std::optional<uint64_t> swapped = parse_hex(parts[1]);
  if (!number || !swapped || *number > gdb_register::privilege) return malformed;
  return debuggee_.write_register(*number, __builtin_bswap64(*swapped)) ? "OK" : unreachable;
}

// A short answer is allowed: it ends where memory does.
std::string GdbProtocol::read_memory(std::string_view arguments) {
  const auto numbers = parse_numbers<2>(arguments);
  if (!numbers) return malformed;
  const auto [address, length] = *numbers;
  std::string text;
  for (uint64_t offset = 0; offset < std::min<uint64_t>(length, largest_packet / 2); ++offset) {
    const std::optional<uint8_t> byte = debuggee_.read_byte(VirtAddr{address + offset});
    if (!byte) break;
    text += hex_byte(*byte);
  }
  return text.empty() ? unreachable : text;
}

// Writes all or nothing.
std::string GdbProtocol::write_memory(std::string_view arguments) {
  const std::vector<std::string> parts = split(arguments, ':');
  if (parts.size() != 2) return malformed;
  const auto numbers = parse_numbers<2>(parts[0]);
  const std::optional<std::string> bytes = from_hex(parts[1]);
  if (!numbers || !bytes || bytes->size() != (*numbers)[1]) return malformed;
  const VirtAddr start{(*numbers)[0]};
  for (size_t i = 0; i < bytes->size(); ++i) {
    if (!debuggee_.read_byte(start + i)) return unreachable;
  }
  for (size_t i = 0; i < bytes->size(); ++i) {
    if (!debuggee_.write_byte(start + i, (*bytes)[i])) return unreachable;
  }
  return "OK";
}

std::string GdbProtocol::change_point(bool insert, std::string_view arguments) {
  enum Type : uint64_t { software, hardware, on_write, on_read, on_access };
  const auto numbers = parse_numbers<3>(arguments);
  if (!numbers) return malformed;
  const auto [type, address, size] = *numbers;
  if (type > on_access) return unsupported;

  const auto change = [&](auto& points, const auto& point) {
    if (insert && points.size() == most_points) return malformed;
    if (insert) {
      points.insert(points.end(), point);
    } else if (const auto found = std::ranges::find(points, point); found != points.end()) {
      points.erase(found);
    }
    return "OK";
  };
  if (type <= hardware) return change(breakpoints_, VirtAddr{address});
  return change(watchpoints_, DataSpan{VirtAddr{address}, size, type != on_write, type != on_read});
}

}  // namespace faultline
