// A set-associative TLB for pages of all sizes, with ASIDs and global entries. It serves as a first
// or second level, and as the walker's cache.
//
// An entry lives in the set that its own superpage number selects, so a lookup reads one set for
// each size. Of several matches the smallest page wins, and then the lowest way.
//
// Time: a result comes Latency cycles after its lookup; with 0, combinationally. A fill or a fence
// takes effect at the edge that accepts it. One operation is served at a time: fence, then fill,
// then lookup. Left out: permission checks, which belong to whoever uses the result.
module tlb
  import faultline_pkg::*;
#(
  parameter int Sets    = 1,
  parameter int Ways    = 32,
  parameter int Policy  = PolicyLru,
  parameter int Latency = 0
) (
  input  logic   clk_i,
  input  logic   rst_ni,

  input  logic   lookup_valid_i,
  output logic   lookup_ready_o,
  input  page_t  lookup_page_i,
  input  asid_t  lookup_asid_i,

  output logic   result_valid_o,
  input  logic   result_ready_i,
  output logic   result_hit_o,
  output slot_t  result_slot_o,
  output level_t result_level_o,
  output asid_t  result_asid_o,
  output logic   result_global_o,
  output pte_t   result_pte_o,

  // It goes to the lowest invalid way, or else to the policy's victim.
  input  logic   fill_valid_i,
  output logic   fill_ready_o,
  input  page_t  fill_page_i,
  input  level_t fill_level_i,
  input  asid_t  fill_asid_i,
  input  logic   fill_global_i,
  input  pte_t   fill_pte_i,
  output slot_t  fill_slot_o,

  // Drops the entries that meet every condition given. A global entry has no ASID.
  input  logic   fence_valid_i,
  output logic   fence_ready_o,
  input  logic   fence_by_page_i,
  input  page_t  fence_page_i,
  input  logic   fence_by_asid_i,
  input  asid_t  fence_asid_i,
  input  logic   fence_by_slot_i,
  input  slot_t  fence_slot_i
);
  localparam int MaxLevels = 5;
  localparam int Entries = Sets * Ways;
  localparam int SetsRead = Sets == 1 ? 1 : MaxLevels;

  typedef logic [index_bits(Sets)-1:0] set_t;
  typedef logic [index_bits(Ways)-1:0] way_t;
  typedef logic [index_bits(Entries)-1:0] index_t;

  logic [Entries-1:0] valid_q, valid_d;
  logic [Entries-1:0] global_q;
  page_t  page_q [Entries];
  level_t level_q[Entries];
  asid_t  asid_q [Entries];
  pte_t   pte_q  [Entries];

  function automatic set_t set_of(page_t page, level_t level);
    return set_t'(superpage_of(page, level) % page_t'(Sets));
  endfunction

  function automatic index_t index_of(set_t set, way_t way);
    return index_t'(int'(set) * Ways + int'(way));
  endfunction

  function automatic logic covers(index_t entry, page_t page);
    return superpage_of(page_q[entry] ^ page, level_q[entry]) == '0;
  endfunction

  // Handshakes

  logic busy;  // A lookup has been accepted, and its result has not been taken.
  logic may_look_up, filling, fencing;
  page_t page;
  asid_t asid;

  assign fence_ready_o = !busy;
  assign fill_ready_o  = !busy && !fence_valid_i;
  assign may_look_up   = !busy && !fence_valid_i && !fill_valid_i;
  assign fencing       = fence_valid_i && fence_ready_o;
  assign filling       = fill_valid_i && fill_ready_o;

  lookup_delay #(.Latency(Latency)) delay (
    .clk_i,
    .rst_ni,
    .enable_i      (may_look_up),
    .lookup_valid_i,
    .lookup_ready_o,
    .lookup_page_i,
    .lookup_asid_i,
    .result_valid_o,
    .result_ready_i,
    .busy_o        (busy),
    .page_o        (page),
    .asid_o        (asid)
  );

  // Lookup

  typedef struct packed {
    logic   hit;
    level_t level;
    set_t   set_index;
    way_t   way;
  } match_t;

  function automatic logic is_visible(index_t entry);
    return valid_q[entry] && (global_q[entry] || asid_q[entry] == asid);
  endfunction

  function automatic match_t best_match();
    best_match = '0;
    for (int unsigned size = 0; size < SetsRead; size++) begin
      set_t set = set_of(page, level_t'(size));
      for (int unsigned way = 0; way < Ways; way++) begin
        index_t entry = index_of(set, way_t'(way));
        if (covers(entry, page)) begin
          if (is_visible(entry) && (!best_match.hit || level_q[entry] < best_match.level)) begin
            best_match = '{hit: 1'b1, level: level_q[entry], set_index: set, way: way_t'(way)};
          end
        end
      end
    end
  endfunction

  match_t match;
  index_t hit;

  always_comb begin
    match = '0;
    if (result_valid_o) match = best_match();
  end

  assign hit             = index_of(match.set_index, match.way);
  assign result_hit_o    = match.hit;
  assign result_level_o  = match.level;
  assign result_slot_o   = slot_t'(hit);
  assign result_asid_o   = result_hit_o ? asid_q[hit] : '0;
  assign result_global_o = result_hit_o && global_q[hit];
  assign result_pte_o    = result_hit_o ? pte_q[hit] : '0;

  // Fill

  set_t fill_set;
  way_t fill_way, victim;
  index_t filled;

  assign fill_set    = set_of(fill_page_i, fill_level_i);
  assign filled      = index_of(fill_set, fill_way);
  assign fill_slot_o = slot_t'(filled);

  always_comb begin
    fill_way = victim;
    if (filling) begin
      for (int way = Ways - 1; way >= 0; way--) begin
        if (!valid_q[index_of(fill_set, way_t'(way))]) fill_way = way_t'(way);
      end
    end
  end

  always_ff @(posedge clk_i) begin
    if (filling) begin
      page_q[filled]   <= fill_page_i;
      level_q[filled]  <= fill_level_i;
      asid_q[filled]   <= fill_asid_i;
      global_q[filled] <= fill_global_i;
      pte_q[filled]    <= fill_pte_i;
    end
  end

  // Replacement. First in, first out is the LRU order when only fills count as uses.

  if (Ways == 1) begin : direct_mapped
    assign victim = '0;
  end else begin : associative
    logic used;
    set_t used_set;
    way_t used_way;

    assign used = filling ||
                  (Policy != PolicyFifo && result_valid_o && result_ready_i && result_hit_o);
    assign used_set = filling ? fill_set : match.set_index;
    assign used_way = filling ? fill_way : match.way;

    if (Policy == PolicyPlru) begin : plru
      plru_tree #(.Sets(Sets), .Ways(Ways)) order (
        .clk_i,
        .use_i       (used),
        .use_set_i   (used_set),
        .use_way_i   (used_way),
        .choose_i    (filling),
        .choose_set_i(fill_set),
        .victim_o    (victim)
      );
    end else begin : lru
      lru_matrix #(.Sets(Sets), .Ways(Ways)) order (
        .clk_i,
        .use_i       (used),
        .use_set_i   (used_set),
        .use_way_i   (used_way),
        .choose_i    (filling),
        .choose_set_i(fill_set),
        .victim_o    (victim)
      );
    end
  end

  // Fence

  function automatic logic fenced(index_t entry);
    return (!fence_by_page_i || covers(entry, fence_page_i)) &&
           (!fence_by_asid_i || (!global_q[entry] && asid_q[entry] == fence_asid_i)) &&
           (!fence_by_slot_i || slot_t'(entry) == fence_slot_i);
  endfunction

  always_comb begin
    valid_d = valid_q;
    if (filling) valid_d[filled] = 1'b1;
    if (fencing) begin
      for (int unsigned entry = 0; entry < Entries; entry++) begin
        if (fenced(index_t'(entry))) valid_d[entry] = 1'b0;
      end
    end
  end

  always_ff @(posedge clk_i) begin
    if (!rst_ni) valid_q <= '0;
    else valid_q <= valid_d;
  end

`ifndef SYNTHESIS
  lookup_is_held: assert property (@(posedge clk_i) disable iff (!rst_ni)
      lookup_valid_i && !lookup_ready_o |=> lookup_valid_i && $stable(lookup_page_i));

  result_is_held: assert property (@(posedge clk_i) disable iff (!rst_ni)
      result_valid_o && !result_ready_i |=> result_valid_o && $stable(result_pte_o));

  fill_is_a_valid_entry: assert property (@(posedge clk_i) disable iff (!rst_ni)
      fill_valid_i |-> fill_pte_i.v && int'(fill_level_i) < MaxLevels);

  fill_stays_in_its_set: assert property (@(posedge clk_i) disable iff (!rst_ni)
      filling |-> int'(fill_way) < Ways);
`endif
endmodule
