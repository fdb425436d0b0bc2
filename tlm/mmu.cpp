#include "tlm/mmu.h"

#include "hw/mmu/mmu.h"
#include "tlm/payloads.h"

namespace faultline {

MmuModule::MmuModule(const sc_core::sc_module_name& name, Mmu& mmu, Context& context)
    : sc_module(name),
      mmu_(mmu),
      clock_(context.clock),
      path_(mmu),
      memory_(physical_socket, context.clock) {
  virtual_socket.register_b_transport(this, &MmuModule::b_transport);
  virtual_socket.register_transport_dbg(this, &MmuModule::transport_dbg);
  path_.connect(*this);
}

void MmuModule::b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
  if (refuse_unless_plain(payload)) return;
  auto* attributes = payload.get_extension<VirtualAttributes>();
  const VirtualAccess asked = attributes != nullptr ? attributes->access : VirtualFields{}.access;
  const Access read = asked.kind == Access::fetch ? Access::fetch : Access::load;
  Cycles now = cycle_after(delay, clock_);
  // The access path itself splits what straddles two lines.
  serve_in_pieces(payload, no_boundary, [&](uint64_t address, uint8_t size, uint64_t& data) {
    VirtualAccess access(VirtAddr{address}, size, payload.is_write() ? Access::store : read,
                         asked.requester);
    access.translate_only = asked.translate_only;
    access.modify = asked.modify;
    access.data = data;
    path_.transport(access, now);
    data = access.data;
    if (attributes != nullptr) attributes->access = access;
    return access.fault == Fault::none;
  });
  delay = delay_until(now, clock_);
}

unsigned MmuModule::transport_dbg(tlm::tlm_generic_payload& payload) {
  unsigned done = 0;
  while (done < payload.get_data_length()) {
    const VirtAddr address{payload.get_address() + done};
    const unsigned size =
        std::min<uint64_t>(payload.get_data_length() - done, line_size - address.value % line_size);
    const Translation translation = mmu_.peek(address, *this);
    if (translation.fault != Fault::none) break;
    const unsigned moved = physical_socket->transport_dbg(memory_.prepare(
        payload.get_command(), translation.address.value, size, payload.get_data_ptr() + done));
    done += moved;
    if (moved != size) break;
  }
  return done;
}

bool MmuModule::transport(PhysicalAccess& access, Cycles& now) {
  static_cast<CacheFields&>(memory_.attributes) = {.fetch = access.kind == Access::fetch,
                                                   .master = access.master,
                                                   .cacheable = access.cacheable};
  const bool served =
      memory_.transport(access.kind, access.address.value, access.size, access.data, now);
  access.served_by = memory_.attributes.served_by;
  return served;
}

bool MmuModule::peek(PhysAddr address, unsigned size, uint64_t& data) {
  return memory_.peek(address.value, size, data);
}

}  // namespace faultline
