// The ports of each RTL block, and how the model's types go on and come off them. Adapters and
// benches decide when.
#pragma once

#include "hw/mmu/mmu_config.h"
#include "hw/mmu/walker_unit.h"
#include "tlm/rtl/block.h"

namespace faultline {

constexpr unsigned rtl_levels = 5;  // As in Sv57.

// Each makes the module's parameters from the model's settings.
RtlModule tlb_module(const TlbConfig& config);
RtlModule walker_module(const WalkerConfig& config);
RtlModule range_table_module(uint64_t entries);

struct TlbPorts {
  void put_lookup(VirtAddr address, Asid asid) const;
  void put_fill(const TlbEntry& entry) const;
  void put_fence(const Fence& fence, std::optional<Slot> slot = {}) const;
  // The entry that a lookup of `address` hit.
  TlbEntry result(VirtAddr address) const;

  const RtlBlock& block;
  Pin lookup_valid = block.pin("lookup_valid_i", 1);
  Pin lookup_ready = block.pin("lookup_ready_o", 1);
  Pin lookup_page = block.pin("lookup_page_i", 52);
  Pin lookup_asid = block.pin("lookup_asid_i", 16);

  Pin result_valid = block.pin("result_valid_o", 1);
  Pin result_ready = block.pin("result_ready_i", 1);
  Pin result_hit = block.pin("result_hit_o", 1);
  Pin result_slot = block.pin("result_slot_o", 16);
  Pin result_level = block.pin("result_level_o", 3);
  Pin result_asid = block.pin("result_asid_o", 16);
  Pin result_global = block.pin("result_global_o", 1);
  Pin result_pte = block.pin("result_pte_o", 64);

  Pin fill_valid = block.pin("fill_valid_i", 1);
  Pin fill_ready = block.pin("fill_ready_o", 1);
  Pin fill_page = block.pin("fill_page_i", 52);
  Pin fill_level = block.pin("fill_level_i", 3);
  Pin fill_asid = block.pin("fill_asid_i", 16);
  Pin fill_global = block.pin("fill_global_i", 1);
  Pin fill_pte = block.pin("fill_pte_i", 64);
  Pin fill_slot = block.pin("fill_slot_o", 16);

  Pin fence_valid = block.pin("fence_valid_i", 1);
  Pin fence_ready = block.pin("fence_ready_o", 1);
  Pin fence_by_page = block.pin("fence_by_page_i", 1);
  Pin fence_page = block.pin("fence_page_i", 52);
  Pin fence_by_asid = block.pin("fence_by_asid_i", 1);
  Pin fence_asid = block.pin("fence_asid_i", 16);
  Pin fence_by_slot = block.pin("fence_by_slot_i", 1);
  Pin fence_slot = block.pin("fence_slot_i", 16);
};

struct WalkerPorts {
  void put_request(const TranslationRequest& request, const Regime& regime) const;
  void put_fence(const Fence& fence) const;
  // `memory_fault` is why the memory last answered with an error.
  WalkResult response(VirtAddr address, Asid asid, Fault memory_fault) const;

  const RtlBlock& block;
  Pin req_valid = block.pin("req_valid_i", 1);
  Pin req_ready = block.pin("req_ready_o", 1);
  Pin req_page = block.pin("req_page_i", 52);
  Pin req_asid = block.pin("req_asid_i", 16);
  Pin req_demand = block.pin("req_demand_i", 5);
  Pin req_regime = block.pin("req_regime_i", 50);

  Pin rsp_valid = block.pin("rsp_valid_o", 1);
  Pin rsp_ready = block.pin("rsp_ready_i", 1);
  Pin rsp_access_fault = block.pin("rsp_access_fault_o", 1);
  Pin rsp_page_fault = block.pin("rsp_page_fault_o", 3);
  Pin rsp_level = block.pin("rsp_level_o", 3);
  Pin rsp_global = block.pin("rsp_global_o", 1);
  Pin rsp_pte = block.pin("rsp_pte_o", 64);

  Pin mem_valid = block.pin("mem_valid_o", 1);
  Pin mem_ready = block.pin("mem_ready_i", 1);
  Pin mem_write = block.pin("mem_write_o", 1);
  Pin mem_address = block.pin("mem_address_o", 56);
  Pin mem_level = block.pin("mem_level_o", 3);
  Pin mem_wdata = block.pin("mem_wdata_o", 64);
  Pin mem_answer = block.pin("mem_answer_i", 1);
  Pin mem_error = block.pin("mem_error_i", 1);
  Pin mem_rdata = block.pin("mem_rdata_i", 64);

  Pin fence_valid = block.pin("fence_valid_i", 1);
  Pin fence_ready = block.pin("fence_ready_o", 1);
  Pin fence_by_page = block.pin("fence_by_page_i", 1);
  Pin fence_by_asid = block.pin("fence_by_asid_i", 1);
  Pin fence_asid = block.pin("fence_asid_i", 16);
};

struct RangeTablePorts {
  void put_lock(unsigned entry, PhysRange range, bool device_writes) const;
  void put_unlock(unsigned entry) const;
  void put_check(PhysRange access, bool write) const;

  const RtlBlock& block;
  Pin update_valid = block.pin("update_valid_i", 1);
  Pin update_ready = block.pin("update_ready_o", 1);
  Pin update_entry = block.pin("update_entry_i", 16);
  Pin update_lock = block.pin("update_lock_i", 1);
  Pin update_first = block.pin("update_first_i", 56);
  Pin update_last = block.pin("update_last_i", 56);
  Pin update_device_writes = block.pin("update_device_writes_i", 1);

  Pin check_valid = block.pin("check_valid_i", 1);
  Pin check_ready = block.pin("check_ready_o", 1);
  Pin check_first = block.pin("check_first_i", 56);
  Pin check_last = block.pin("check_last_i", 56);
  Pin check_write = block.pin("check_write_i", 1);
  Pin conflict = block.pin("conflict_o", 1);
};

}  // namespace faultline
