#include "testbench/tests/tlm/harness.h"

namespace faultline::test {
namespace {

// SystemC elaborates once in each context.
class FreshSimulation : public testing::EmptyTestEventListener {
  void OnTestStart(const testing::TestInfo& /*test*/) override {
    if (std::exchange(first_, false)) return;
    sc_core::sc_curr_simcontext = sc_core::sc_default_global_context = new sc_core::sc_simcontext;
  }

  bool first_ = true;
};

void report(const sc_core::sc_report& report, const sc_core::sc_actions& actions) {
  if (report.get_severity() == sc_core::SC_INFO) return;
  ADD_FAILURE() << report.what();
  sc_core::sc_report_handler::default_handler(report, actions);
}

}  // namespace

void run_thread(const std::function<void()>& body) {
  bool returned = false;
  sc_core::sc_spawn_options options;
  options.set_stack_size(1 << 20);
  const auto thread = [&] {
    body();
    returned = true;
  };
  sc_core::sc_spawn(thread, "test", &options);
  sc_core::sc_start();
  EXPECT_TRUE(returned) << "the test's thread waits for something that will never happen";
}

Initiator::Initiator(const sc_core::sc_module_name& name) : sc_module(name) {
  socket.register_invalidate_direct_mem_ptr(this, &Initiator::invalidate);
}

void Initiator::prepare(tlm::tlm_command command, PhysAddr address, uint64_t& data, unsigned size) {
  payload.set_command(command);
  payload.set_address(address.value);
  payload.set_data_ptr(reinterpret_cast<unsigned char*>(&data));
  payload.set_data_length(size);
  payload.set_streaming_width(size);
  payload.set_dmi_allowed(false);
  payload.set_response_status(tlm::TLM_INCOMPLETE_RESPONSE);
}

tlm::tlm_response_status Initiator::transport(tlm::tlm_command command, PhysAddr address,
                                              uint64_t& data, unsigned size) {
  prepare(command, address, data, size);
  socket->b_transport(payload, delay);
  return payload.get_response_status();
}

uint64_t Initiator::read(PhysAddr address, unsigned size) {
  uint64_t value = 0;
  EXPECT_EQ(transport(tlm::TLM_READ_COMMAND, address, value, size), tlm::TLM_OK_RESPONSE);
  return value;
}

void Initiator::write(PhysAddr address, uint64_t value, unsigned size) {
  EXPECT_EQ(transport(tlm::TLM_WRITE_COMMAND, address, value, size), tlm::TLM_OK_RESPONSE);
}

unsigned Initiator::debug(tlm::tlm_command command, PhysAddr address, uint64_t& data,
                          unsigned size) {
  prepare(command, address, data, size);
  return socket->transport_dbg(payload);
}

std::optional<tlm::tlm_dmi> Initiator::direct(PhysAddr address) {
  uint64_t unused = 0;
  prepare(tlm::TLM_READ_COMMAND, address, unused, 1);
  tlm::tlm_dmi dmi;
  return socket->get_direct_mem_ptr(payload, dmi) ? std::optional{dmi} : std::nullopt;
}

}  // namespace faultline::test

int sc_main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  sc_core::sc_report_handler::set_handler(faultline::test::report);
  testing::UnitTest::GetInstance()->listeners().Append(new faultline::test::FreshSimulation);
  return RUN_ALL_TESTS();
}
