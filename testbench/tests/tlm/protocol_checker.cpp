#include "testbench/tests/tlm/protocol_checker.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace faultline::test {
namespace {

using sc_core::sc_time;
using sc_core::sc_time_stamp;

// Changes whenever the calling process has waited.
std::pair<sc_time, sc_dt::uint64> moment() { return {sc_time_stamp(), sc_core::sc_delta_count()}; }

}  // namespace

ProtocolChecker::Fixed::Fixed(const Payload& payload)
    : command(payload.get_command()),
      data(payload.get_data_ptr()),
      length(payload.get_data_length()),
      byte_enables(payload.get_byte_enable_ptr()),
      streaming_width(payload.get_streaming_width()) {
  if (payload.is_write() && data != nullptr) written.assign(data, data + length);
}

ProtocolChecker::ProtocolChecker(const sc_core::sc_module_name& name) : sc_module(name) {
  upstream.bind(*this);
  downstream.bind(*this);
}

ProtocolChecker::~ProtocolChecker() {
  require(open_.empty(), "every transaction must complete");
  for (const std::string& rule : violations) ADD_FAILURE() << name() << ": " << rule;
}

void ProtocolChecker::require(bool holds, const char* rule) {
  if (!holds && std::ranges::count(violations, rule) == 0) violations.emplace_back(rule);
}

void ProtocolChecker::check_request(const Payload& payload) {
  ++transactions;
  require(payload.get_response_status() == tlm::TLM_INCOMPLETE_RESPONSE,
          "a request's response must be incomplete");
  require(!payload.is_dmi_allowed(), "a request's DMI hint must be false");
  require(!open_.contains(&payload), "a payload must be in one transaction at a time");
  if (payload.get_command() == tlm::TLM_IGNORE_COMMAND) return;
  require(payload.get_data_ptr() != nullptr && payload.get_data_length() != 0,
          "a read or write must have data");
  require(payload.get_streaming_width() != 0, "the streaming width must not be 0");
  require(payload.get_byte_enable_ptr() == nullptr || payload.get_byte_enable_length() != 0,
          "byte enables must have a length");
}

void ProtocolChecker::check_response(const Payload& payload, const Fixed& fixed) {
  require(payload.get_response_status() != tlm::TLM_INCOMPLETE_RESPONSE,
          "the target must set a response");
  require(Fixed(payload) == fixed, "only the initiator may set the request's attributes");
}

void ProtocolChecker::b_transport(Payload& payload, sc_time& delay) {
  require(sc_core::sc_get_current_process_handle().proc_kind() != sc_core::SC_METHOD_PROC_,
          "blocking transport needs a thread");
  check_request(payload);
  const Fixed fixed(payload);
  const sc_time sent = sc_time_stamp() + delay;
  downstream->b_transport(payload, delay);
  require(sc_time_stamp() + delay >= sent, "a transaction's time must not go back");
  check_response(payload, fixed);
}

bool ProtocolChecker::any_in(tlm::tlm_phase phase) const {
  return std::ranges::any_of(open_, [&](const auto& open) { return open.second.phase == phase; });
}

void ProtocolChecker::move_to(const Payload& payload, tlm::tlm_phase phase, const sc_time& delay,
                              bool by_initiator) {
  const sc_time at = sc_time_stamp() + delay;
  require(by_initiator == (phase == tlm::BEGIN_REQ || phase == tlm::END_RESP),
          "each phase has one sender");
  if (phase == tlm::BEGIN_REQ) {
    check_request(payload);
    require(payload.has_mm() && payload.get_ref_count() > 0,
            "non-blocking transport needs a memory manager and a reference");
    require(!any_in(tlm::BEGIN_REQ), "a request must wait for the end of the one before");
    open_.insert({&payload, {Fixed(payload), phase, at}});
    return;
  }
  const auto found = open_.find(&payload);
  require(found != open_.end(), "a transaction must begin with BEGIN_REQ");
  if (found == open_.end()) return;
  Open& open = found->second;
  require(phase > open.phase && (phase != tlm::END_RESP || open.phase == tlm::BEGIN_RESP),
          "phases must come in order");
  require(at >= open.at, "a transaction's time must not go back");
  if (phase == tlm::BEGIN_RESP) {
    require(!any_in(tlm::BEGIN_RESP), "a response must wait for the end of the one before");
    check_response(payload, open.fixed);
  }
  open.phase = phase;
  open.at = at;
  if (phase == tlm::END_RESP) open_.erase(found);
}

tlm::tlm_sync_enum ProtocolChecker::relay(Payload& payload, tlm::tlm_phase& phase, sc_time& delay,
                                          bool forward) {
  move_to(payload, phase, delay, forward);
  const auto before = std::tuple{phase, delay, moment()};
  const tlm::tlm_sync_enum status = forward ? downstream->nb_transport_fw(payload, phase, delay)
                                            : upstream->nb_transport_bw(payload, phase, delay);
  require(moment() == std::get<2>(before), "only blocking transport may wait");
  require(delay >= std::get<1>(before), "a transaction's time must not go back");
  if (status == tlm::TLM_ACCEPTED) {
    require(std::tuple{phase, delay, moment()} == before, "TLM_ACCEPTED must change nothing");
  } else if (status == tlm::TLM_UPDATED) {
    move_to(payload, phase, delay, !forward);
  } else if (const auto open = open_.extract(&payload)) {
    check_response(payload, open.mapped().fixed);
  }
  return status;
}

tlm::tlm_sync_enum ProtocolChecker::nb_transport_fw(Payload& payload, tlm::tlm_phase& phase,
                                                    sc_time& delay) {
  return relay(payload, phase, delay, true);
}

tlm::tlm_sync_enum ProtocolChecker::nb_transport_bw(Payload& payload, tlm::tlm_phase& phase,
                                                    sc_time& delay) {
  return relay(payload, phase, delay, false);
}

unsigned ProtocolChecker::transport_dbg(Payload& payload) {
  const Fixed fixed(payload);
  const auto before = moment();
  const unsigned moved = downstream->transport_dbg(payload);
  require(moment() == before, "only blocking transport may wait");
  require(moved <= fixed.length, "debug transport must not move more than was asked");
  require(Fixed(payload) == fixed, "only the initiator may set the request's attributes");
  return moved;
}

bool ProtocolChecker::get_direct_mem_ptr(Payload& payload, tlm::tlm_dmi& dmi) {
  const uint64_t address = payload.get_address();
  require(payload.is_read() || payload.is_write(), "a DMI request is a read or a write");
  const auto before = moment();
  const bool granted = downstream->get_direct_mem_ptr(payload, dmi);
  require(moment() == before, "only blocking transport may wait");
  require(dmi.get_start_address() <= address && address <= dmi.get_end_address(),
          "a DMI answer must cover the address");
  const bool allowed = payload.is_write() ? dmi.is_write_allowed() : dmi.is_read_allowed();
  require(!granted || (allowed && dmi.get_dmi_ptr() != nullptr),
          "a DMI grant must have a pointer and the access that was asked for");
  return granted;
}

void ProtocolChecker::invalidate_direct_mem_ptr(sc_dt::uint64 first, sc_dt::uint64 last) {
  require(first <= last, "an invalidation must not be empty");
  upstream->invalidate_direct_mem_ptr(first, last);
}

}  // namespace faultline::test
