// Stands between two sockets, passes everything on, and fails the test when either side breaks a
// rule of the TLM-2.0 base protocol: the generic payload's initial values and what may change, the
// order of phases, the exclusion rules, memory management, time, debug transport and DMI.
#pragma once

#include <map>
#include <string>
#include <systemc>
#include <tlm>
#include <vector>

namespace faultline::test {

class ProtocolChecker : public sc_core::sc_module,
                        private tlm::tlm_fw_transport_if<>,
                        private tlm::tlm_bw_transport_if<> {
 public:
  tlm::tlm_target_socket<> upstream{"upstream"};
  tlm::tlm_initiator_socket<> downstream{"downstream"};
  std::vector<std::string> violations;  // Any that are left at the end fail the test.
  unsigned transactions = 0;

  explicit ProtocolChecker(const sc_core::sc_module_name& name);
  ~ProtocolChecker() override;

 private:
  using Payload = tlm::tlm_generic_payload;

  // The attributes that only the initiator may set.
  struct Fixed {
    explicit Fixed(const Payload& payload);
    bool operator==(const Fixed&) const = default;

    tlm::tlm_command command;
    const unsigned char* data;
    unsigned length;
    const unsigned char* byte_enables;
    unsigned streaming_width;
    std::vector<unsigned char> written;
  };

  struct Open {
    Fixed fixed;
    tlm::tlm_phase phase;
    sc_core::sc_time at;
  };

  void b_transport(Payload& payload, sc_core::sc_time& delay) override;
  tlm::tlm_sync_enum nb_transport_fw(Payload& payload, tlm::tlm_phase& phase,
                                     sc_core::sc_time& delay) override;
  tlm::tlm_sync_enum nb_transport_bw(Payload& payload, tlm::tlm_phase& phase,
                                     sc_core::sc_time& delay) override;
  unsigned transport_dbg(Payload& payload) override;
  bool get_direct_mem_ptr(Payload& payload, tlm::tlm_dmi& dmi) override;
  void invalidate_direct_mem_ptr(sc_dt::uint64 first, sc_dt::uint64 last) override;

  void require(bool holds, const char* rule);
  void check_request(const Payload& payload);
  void check_response(const Payload& payload, const Fixed& fixed);
  tlm::tlm_sync_enum relay(Payload& payload, tlm::tlm_phase& phase, sc_core::sc_time& delay,
                           bool forward);
  void move_to(const Payload& payload, tlm::tlm_phase phase, const sc_core::sc_time& delay,
               bool by_initiator);
  bool any_in(tlm::tlm_phase phase) const;

  std::map<const Payload*, Open> open_;
};

}  // namespace faultline::test
