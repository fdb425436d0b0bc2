// Faultline's MMU between an initiator and a memory that know nothing of Faultline:
//
//   Reader --virtual--> MmuModule --physical--> Memory
//
// The memory holds an Sv39 table and takes 10 ns for each access, the walker's included.
#include <tlm_utils/simple_initiator_socket.h>
#include <tlm_utils/simple_target_socket.h>

#include <cstring>
#include <iostream>
#include <vector>

#include "hw/core/metrics.h"
#include "hw/mmu/mmu.h"
#include "tlm/mmu.h"

namespace {

constexpr uint64_t mapped_address = 0x5000;

class Memory : public sc_core::sc_module {
 public:
  tlm_utils::simple_target_socket<Memory> socket{"socket"};

  explicit Memory(const sc_core::sc_module_name& name) : sc_module(name) {
    socket.register_b_transport(this, &Memory::b_transport);
  }

  void store(uint64_t address, uint64_t word) { std::memcpy(&bytes_[address], &word, sizeof word); }

 private:
  void b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
    const uint64_t address = payload.get_address();
    const unsigned length = payload.get_data_length();
    if (address >= bytes_.size() || length > bytes_.size() - address) {
      return payload.set_response_status(tlm::TLM_ADDRESS_ERROR_RESPONSE);
    }
    if (payload.is_read()) std::memcpy(payload.get_data_ptr(), &bytes_[address], length);
    if (payload.is_write()) std::memcpy(&bytes_[address], payload.get_data_ptr(), length);
    delay += sc_core::sc_time(10, sc_core::SC_NS);
    payload.set_response_status(tlm::TLM_OK_RESPONSE);
  }

  std::vector<uint8_t> bytes_ = std::vector<uint8_t>(0x10000);
};

class Reader : public sc_core::sc_module {
 public:
  tlm_utils::simple_initiator_socket<Reader> socket{"socket"};

  SC_HAS_PROCESS(Reader);
  explicit Reader(const sc_core::sc_module_name& name) : sc_module(name) { SC_THREAD(run); }

 private:
  void run() {
    read(mapped_address);           // Misses the TLBs, and walks.
    read(mapped_address);           // Hits.
    read(mapped_address + 0x1000);  // Faults.
  }

  void read(uint64_t address) {
    uint64_t word = 0;
    tlm::tlm_generic_payload payload;
    payload.set_read();
    payload.set_address(address);
    payload.set_data_ptr(reinterpret_cast<unsigned char*>(&word));
    payload.set_data_length(sizeof word);
    payload.set_streaming_width(sizeof word);
    sc_core::sc_time delay;
    socket->b_transport(payload, delay);
    wait(delay);
    std::cout << "read 0x" << std::hex << address << std::dec << ": "
              << (payload.is_response_ok() ? std::to_string(word) : "fault") << " after " << delay
              << '\n';
  }
};

// Tables in frames 1, 2 and 3 lead to the data in frame 8.
void build_page_table(Memory& memory, faultline::Mmu& mmu) {
  constexpr uint64_t valid = 0x01, readable = 0x02, accessed = 0x40;
  memory.store(0x1000, 2 << 10 | valid);
  memory.store(0x2000, 3 << 10 | valid);
  memory.store(0x3000 + mapped_address / 0x1000 * 8, 8 << 10 | valid | readable | accessed);
  memory.store(0x8000, 42);

  // As on a real hart, S-mode reaches nothing until a PMP entry allows it.
  constexpr unsigned satp = 0x180, pmpcfg0 = 0x3a0, pmpaddr0 = 0x3b0;
  faultline::Cycles now;
  mmu.write_csr(pmpaddr0, UINT64_MAX, now);
  mmu.write_csr(pmpcfg0, 0x1f, now);
  mmu.write_csr(satp, uint64_t{8} << 60 | 1, now);
}

}  // namespace

int sc_main(int /*argc*/, char** /*argv*/) {
  faultline::MmuConfig config;
  config.dtlb.entries = 16;
  config.l2tlb.entries = 0;
  validate(config);
  faultline::Context context(/*hertz=*/1'000'000'000);
  faultline::Mmu mmu(config, context);
  faultline::Metrics metrics;
  // Some of the MMU's ratios divide by a hart's metrics, and this platform has no hart.
  for (const char* name : {"cpu.instructions", "time.user_ns", "time.kernel_ns"}) {
    metrics.counter({name, "", "Unused"}, [] { return uint64_t{0}; });
  }
  mmu.declare(metrics);

  Reader reader("reader");
  faultline::MmuModule module("mmu", mmu, context);
  Memory memory("memory");
  reader.socket.bind(module.virtual_socket);
  module.physical_socket.bind(memory.socket);
  build_page_table(memory, mmu);
  sc_core::sc_start();

  for (const char* name : {"dtlb.hits", "dtlb.misses", "walker.reads"}) {
    std::cout << name << " = " << faultline::as_double(metrics.read().at(name)) << '\n';
  }
  return 0;
}
