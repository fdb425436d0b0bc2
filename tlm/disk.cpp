#include "tlm/disk.h"

#include <utility>

namespace faultline {

DiskModule::DiskModule(const sc_core::sc_module_name& name, Disk& disk, Time register_latency)
    : DeviceModule(name, disk, {.lines = 1, .latency = register_latency}),
      attributes_(new BusAttributes) {
  dma.bind(*this);
  attributes_->master = Master::dma;
  payload_.set_extension(attributes_);
  disk.connect(*this);
}

std::optional<Time> DiskModule::transfer(const DmaTransfer& transfer) {
  // Someone may still hold the payload after its last transaction.
  while (payload_.get_ref_count() != 0) wait(released_);
  attributes_->part = transfer.burst ? Part::whole : Part::data_only;
  payload_.set_command(transfer.write ? tlm::TLM_WRITE_COMMAND : tlm::TLM_READ_COMMAND);
  payload_.set_address(transfer.address.value);
  payload_.set_data_ptr(transfer.bytes.data());
  payload_.set_data_length(transfer.bytes.size());
  payload_.set_streaming_width(transfer.bytes.size());
  payload_.set_dmi_allowed(false);
  payload_.set_response_status(tlm::TLM_INCOMPLETE_RESPONSE);

  payload_.acquire();
  const sc_core::sc_time delay = exchange();
  const bool ok = payload_.is_response_ok();
  payload_.release();
  return ok ? std::optional{simulated_now() + to_time(delay)} : std::nullopt;
}

// Takes the payload through the phases, and says how long from now it completes.
sc_core::sc_time DiskModule::exchange() {
  tlm::tlm_phase phase = tlm::BEGIN_REQ;
  sc_core::sc_time delay;
  const tlm::tlm_sync_enum status = dma->nb_transport_fw(payload_, phase, delay);
  if (status == tlm::TLM_COMPLETED) return delay;
  if (status == tlm::TLM_UPDATED && phase == tlm::BEGIN_RESP) {
    wait(std::exchange(delay, sc_core::SC_ZERO_TIME));
    phase = tlm::END_RESP;
    dma->nb_transport_fw(payload_, phase, delay);
    return delay;
  }
  wait(responded_);
  return sc_core::SC_ZERO_TIME;
}

tlm::tlm_sync_enum DiskModule::nb_transport_bw(tlm::tlm_generic_payload& /*payload*/,
                                               tlm::tlm_phase& phase, sc_core::sc_time& delay) {
  if (phase != tlm::BEGIN_RESP) return tlm::TLM_ACCEPTED;
  responded_.notify(delay);
  return tlm::TLM_COMPLETED;
}

void DiskModule::free(tlm::tlm_generic_payload* payload) {
  payload->reset();
  released_.notify();
}

}  // namespace faultline
