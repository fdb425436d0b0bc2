// A 16550A UART with byte-wide registers one byte apart.
//
// Time: a byte is sent at once, whatever the divisor. Input is fetched a FIFO's worth at a time, at
// most once a millisecond and only when the guest has read the last, so none is lost to overrun.
// The interrupt is made for an edge-triggered input: the line dips before each new cause. xv6
// depends on that, because it never acknowledges the transmitter's interrupt.
// Left out: line errors, breaks, trigger levels and modem-status interrupts.
#pragma once

#include <deque>
#include <functional>
#include <string>

#include "hw/devices/device.h"

namespace faultline {

class ConsoleInput {
 public:
  virtual ~ConsoleInput() = default;
  // False while take() is sure to give nothing. Asked again after each byte of output.
  virtual bool may_have_more() const = 0;
  // Up to `limit` bytes that are there now.
  virtual std::string take(size_t limit, Time now) = 0;
};

// The far end of the serial line. Either part may be missing.
struct Console {
  std::function<void(char)> output;
  ConsoleInput* input = nullptr;
};

class Uart final : public Device {
 public:
  explicit Uart(const Console& console) : console_(console) {}

  std::optional<uint64_t> peek(RegisterAccess access) const override;
  std::optional<uint64_t> read(RegisterAccess access) override;
  bool write(RegisterAccess access, uint64_t value) override;
  uint32_t lines(Time now) const override;
  Time next_event(Time now) const override;
  void advance(Time now) override;

 private:
  uint8_t interrupt_cause() const;
  uint8_t modem_status() const;
  bool wants_input() const;
  void fetch_input(Time now);
  void transmit(uint8_t byte, Time now);
  void enable_interrupts(uint8_t ier, Time now);
  void announce(uint8_t enable_bit, Time now);

  const Console& console_;
  std::deque<uint8_t> received_;
  uint8_t ier_ = 0;
  uint8_t lcr_ = 0;
  uint8_t mcr_ = 0;
  uint8_t scr_ = 0;
  uint8_t divisor_[2] = {};
  bool fifos_enabled_ = false;
  bool transmitter_emptied_ = false;
  Time next_fetch_;
  Time dip_end_;
};

}  // namespace faultline
