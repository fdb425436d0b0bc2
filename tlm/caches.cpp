#include "tlm/caches.h"

#include "tlm/payloads.h"

namespace faultline {

CachesModule::CachesModule(const sc_core::sc_module_name& name, MemorySystem& caches,
                           MemoryTiming* dram_timing, std::function<void()> touched_platform,
                           Context& context)
    : sc_module(name),
      caches_(caches),
      fast_paths_(dram_timing != nullptr),
      touched_platform_(std::move(touched_platform)),
      clock_(context.clock),
      bus_(bus_socket, context.clock) {
  mmu_socket.register_b_transport(this, &CachesModule::b_transport);
  mmu_socket.register_transport_dbg(this, &CachesModule::transport_dbg);
  bus_socket.register_invalidate_direct_mem_ptr(this, &CachesModule::invalidate_direct_mem_ptr);
  caches.connect(*this, fast_paths_ ? *dram_timing : *this);
}

void CachesModule::b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
  if (refuse_unless_plain(payload)) return;
  CacheFields ordinary;
  CacheFields* attributes = payload.get_extension<CacheAttributes>();
  if (attributes == nullptr) attributes = &ordinary;
  const Access read = attributes->fetch ? Access::fetch : Access::load;
  Cycles now = cycle_after(delay, clock_);
  serve_in_pieces(payload, line_size, [&](uint64_t address, uint8_t size, uint64_t& data) {
    PhysicalAccess access{.address = PhysAddr{address},
                          .size = size,
                          .kind = payload.is_write() ? Access::store : read,
                          .master = attributes->master,
                          .cacheable = attributes->cacheable,
                          .data = data};
    const bool served = caches_.transport(access, now);
    data = access.data;
    attributes->served_by = access.served_by;
    return served;
  });
  delay = delay_until(now, clock_);
}

unsigned CachesModule::transport_dbg(tlm::tlm_generic_payload& payload) {
  const PhysAddr address{payload.get_address()};
  const unsigned moved = bus_socket->transport_dbg(payload);
  if (payload.is_write()) caches_.bytes_changed({address, moved});
  return moved;
}

void CachesModule::invalidate_direct_mem_ptr(sc_dt::uint64 first, sc_dt::uint64 last) {
  // The last address of all is left out, so that the range's end can be written down.
  caches_.close_windows({PhysAddr{first}, std::min<uint64_t>(last, UINT64_MAX - 1) - first + 1});
}

bool CachesModule::send(PhysicalAccess& access, Part part, Cycles& now) {
  bus_.attributes.master = access.master;
  bus_.attributes.part = part;
  touched_platform_();
  return bus_.transport(access.kind, access.address.value, access.size, access.data, now);
}

bool CachesModule::transport(PhysicalAccess& access, Cycles& now) {
  return send(access, Part::whole, now);
}

bool CachesModule::move_bytes(PhysicalAccess& access, Cycles& now) {
  return send(access, Part::data_only, now);
}

bool CachesModule::peek(PhysAddr address, unsigned size, uint64_t& data) {
  return bus_.peek(address.value, size, data);
}

std::optional<DirectWindow> CachesModule::direct_window(PhysAddr address) {
  if (!fast_paths_) return std::nullopt;
  tlm::tlm_dmi dmi;
  tlm::tlm_generic_payload& request =
      bus_.prepare(tlm::TLM_READ_COMMAND, address.value, 0, nullptr);
  if (!bus_socket->get_direct_mem_ptr(request, dmi) || !dmi.is_read_write_allowed()) {
    return std::nullopt;
  }
  const uint64_t size = dmi.get_end_address() - dmi.get_start_address() + 1;
  return DirectWindow{{PhysAddr{dmi.get_start_address()}, size}, dmi.get_dmi_ptr()};
}

Time CachesModule::access(PhysRange range, bool write, Master master, Time now) {
  bus_.attributes.master = master;
  bus_.attributes.part = Part::timing_only;
  bus_.attributes.write = write;
  sc_core::sc_time delay = to_sc_time(now - simulated_now());
  bus_socket->b_transport(
      bus_.prepare(tlm::TLM_IGNORE_COMMAND, range.base.value, range.size, nullptr), delay);
  return simulated_now() + to_time(delay);
}

}  // namespace faultline
