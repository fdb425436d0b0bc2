#include "hw/devices/uart.h"

#include <algorithm>

namespace faultline {
namespace {

// With DLAB set in LCR, the first two are the divisor's bytes.
enum Register : uint64_t { rbr_thr, ier, iir_fcr, lcr, mcr, lsr, msr, scr };

constexpr uint8_t ier_received = 0x01;
constexpr uint8_t ier_transmitter = 0x02;
constexpr uint8_t ier_mask = 0x0f;
constexpr uint8_t iir_none = 0x01;
constexpr uint8_t iir_transmitter = 0x02;
constexpr uint8_t iir_received = 0x04;
constexpr uint8_t iir_fifos = 0xc0;
constexpr uint8_t fcr_enable = 0x01;
constexpr uint8_t lcr_dlab = 0x80;
constexpr uint8_t mcr_loopback = 0x10;
constexpr uint8_t mcr_mask = 0x1f;
constexpr uint8_t lsr_data_ready = 0x01;
constexpr uint8_t lsr_transmitter_empty = 0x60;
constexpr uint8_t msr_connected = 0xb0;  // DCD, DSR and CTS.

constexpr size_t fifo_size = 16;
constexpr Time fetch_period = milliseconds(1);
constexpr Time dip = nanoseconds(1);

}  // namespace

uint8_t Uart::interrupt_cause() const {
  if ((ier_ & ier_received) != 0 && !received_.empty()) return iir_received;
  if ((ier_ & ier_transmitter) != 0 && transmitter_emptied_) return iir_transmitter;
  return iir_none;
}

// In loopback, DTR drives DSR, RTS drives CTS, and OUT1 and OUT2 drive RI and DCD.
uint8_t Uart::modem_status() const {
  if ((mcr_ & mcr_loopback) == 0) return msr_connected;
  return (mcr_ & 0x01) << 5 | (mcr_ & 0x02) << 3 | (mcr_ & 0x0c) << 4;
}

std::optional<uint64_t> Uart::peek(RegisterAccess access) const {
  if ((lcr_ & lcr_dlab) != 0 && access.offset <= ier) return divisor_[access.offset];
  switch (access.offset) {
    case rbr_thr: return received_.empty() ? 0 : received_.front();
    case ier: return ier_;
    case iir_fcr: return interrupt_cause() | (fifos_enabled_ ? iir_fifos : 0);
    case lcr: return lcr_;
    case mcr: return mcr_;
    case lsr: return lsr_transmitter_empty | (received_.empty() ? 0 : lsr_data_ready);
    case msr: return modem_status();
    case scr: return scr_;
    default: return std::nullopt;
  }
}

std::optional<uint64_t> Uart::read(RegisterAccess access) {
  if (access.offset == lsr) fetch_input(access.at);
  const std::optional<uint64_t> value = peek(access);
  if (access.offset == rbr_thr && (lcr_ & lcr_dlab) == 0 && !received_.empty()) {
    received_.pop_front();
    if (!received_.empty()) announce(ier_received, access.at);
  }
  if (access.offset == iir_fcr && interrupt_cause() == iir_transmitter) {
    transmitter_emptied_ = false;
  }
  return value;
}

bool Uart::write(RegisterAccess access, uint64_t value) {
  const auto byte = static_cast<uint8_t>(value);
  if ((lcr_ & lcr_dlab) != 0 && access.offset <= ier) {
    divisor_[access.offset] = byte;
    return true;
  }
  switch (access.offset) {
    case rbr_thr: transmit(byte, access.at); break;
    case ier: enable_interrupts(byte & ier_mask, access.at); break;
    // Clearing the FIFO keeps its bytes, as if the far end sent them again.
    case iir_fcr: fifos_enabled_ = (byte & fcr_enable) != 0; break;
    case lcr: lcr_ = byte; break;
    case mcr: mcr_ = byte & mcr_mask; break;
    case scr: scr_ = byte; break;
    default: break;
  }
  return access.offset <= scr;
}

void Uart::transmit(uint8_t byte, Time now) {
  if ((mcr_ & mcr_loopback) == 0) {
    if (console_.output) console_.output(static_cast<char>(byte));
  } else if (received_.size() < fifo_size) {
    received_.push_back(byte);
    announce(ier_received, now);
  }
  transmitter_emptied_ = true;
  announce(ier_transmitter, now);
}

void Uart::enable_interrupts(uint8_t enabled, Time now) {
  const uint8_t newly = enabled & ~ier_;
  ier_ = enabled;
  if ((newly & ier_transmitter) != 0) transmitter_emptied_ = true;
  announce(newly, now);
}

void Uart::announce(uint8_t enable_bit, Time now) {
  if ((ier_ & enable_bit) != 0) dip_end_ = now + dip;
}

bool Uart::wants_input() const {
  return received_.empty() && (mcr_ & mcr_loopback) == 0 && console_.input != nullptr &&
         console_.input->may_have_more();
}

void Uart::fetch_input(Time now) {
  if (now < next_fetch_ || !wants_input()) return;
  next_fetch_ = now + fetch_period;
  const std::string bytes = console_.input->take(fifos_enabled_ ? fifo_size : 1, now);
  received_.assign(bytes.begin(), bytes.end());
  if (!received_.empty()) announce(ier_received, now);
}

uint32_t Uart::lines(Time now) const { return now >= dip_end_ && interrupt_cause() != iir_none; }

// A driver that polls needs no event: its reads of LSR fetch the input.
Time Uart::next_event(Time now) const {
  if (now < dip_end_) return dip_end_;
  if ((ier_ & ier_received) != 0 && wants_input()) return std::max(now, next_fetch_);
  return Time::never();
}

void Uart::advance(Time now) {
  if ((ier_ & ier_received) != 0) fetch_input(now);
}

}  // namespace faultline
