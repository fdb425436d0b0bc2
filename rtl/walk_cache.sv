// The walker's cache of pointers: a fully associative LRU TLB whose entries lead to tables instead
// of pages. The smallest match wins there, which here is the deepest. Lookups are combinational,
// and the walker asks for one thing at a time.
module walk_cache
  import faultline_pkg::*;
#(
  parameter int Entries = 8  // 0 is no cache.
) (
  input  logic   clk_i,
  input  logic   rst_ni,

  // Of a lookup and of a fill.
  input  page_t  page_i,
  input  asid_t  asid_i,

  input  logic   lookup_i,
  output logic   hit_o,
  output level_t hit_level_o,  // The pointer's own.
  output logic   hit_global_o,
  output ppn_t   hit_table_o,

  input  logic   fill_i,
  input  level_t fill_level_i,
  input  logic   fill_global_i,
  input  pte_t   fill_pointer_i,

  input  logic   fence_i,
  input  logic   fence_by_asid_i,
  input  asid_t  fence_asid_i
);
  logic lookup_ready, fill_ready, fence_ready, unused_valid, unused_pointer_flags;
  slot_t unused_hit_slot, unused_fill_slot;
  asid_t unused_asid;
  pte_t pointer;

  assign hit_table_o          = pointer.ppn;
  assign unused_pointer_flags = ^pointer;

  // With no cache, one entry that is never filled is left for synthesis to remove.
  tlb #(
    .Sets   (1),
    .Ways   (Entries > 0 ? Entries : 1),
    .Policy (PolicyLru),
    .Latency(0)
  ) pointers (
    .clk_i,
    .rst_ni,
    .lookup_valid_i (lookup_i),
    .lookup_ready_o (lookup_ready),
    .lookup_page_i  (page_i),
    .lookup_asid_i  (asid_i),
    .result_valid_o (unused_valid),
    .result_ready_i (1'b1),
    .result_hit_o   (hit_o),
    .result_slot_o  (unused_hit_slot),
    .result_level_o (hit_level_o),
    .result_asid_o  (unused_asid),
    .result_global_o(hit_global_o),
    .result_pte_o   (pointer),
    .fill_valid_i   (fill_i && Entries > 0),
    .fill_ready_o   (fill_ready),
    .fill_page_i    (page_i),
    .fill_level_i,
    .fill_asid_i    (asid_i),
    .fill_global_i,
    .fill_pte_i     (fill_pointer_i),
    .fill_slot_o    (unused_fill_slot),
    .fence_valid_i  (fence_i),
    .fence_ready_o  (fence_ready),
    .fence_by_page_i(1'b0),
    .fence_page_i   ('0),
    .fence_by_asid_i,
    .fence_asid_i,
    .fence_by_slot_i(1'b0),
    .fence_slot_i   ('0)
  );

`ifndef SYNTHESIS
  never_stalls: assert property (@(posedge clk_i) disable iff (!rst_ni)
      (lookup_ready || !lookup_i) && (fill_ready || !fill_i) && fence_ready);
`endif
endmodule
