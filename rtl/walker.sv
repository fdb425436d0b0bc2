// The page-table walker for Sv39, Sv48 and Sv57. It starts from the deepest pointer in its cache or
// else from the root, reads an entry a level, and writes the leaf back if A or D must be set.
//
// Time: the first memory access comes Latency cycles after the request. The next one, or the
// response, comes Latency cycles after each answer of the memory.
//
// A fence in mid-walk makes the walk start again once its read is answered, so no result rests on
// an entry read before the fence. A fence waits while the leaf is being written or returned.
// Left out: the write of A and D is a plain store, which is enough for one hart.
module walker
  import faultline_pkg::*;
#(
  parameter int CacheEntries = 8,
  parameter int Latency      = 1   // At least 1.
) (
  input  logic        clk_i,
  input  logic        rst_ni,

  input  logic        req_valid_i,
  output logic        req_ready_o,
  input  page_t       req_page_i,
  input  asid_t       req_asid_i,
  input  demand_t     req_demand_i,
  input  regime_t     req_regime_i,

  output logic        rsp_valid_o,
  input  logic        rsp_ready_i,
  output logic        rsp_access_fault_o,
  output page_fault_e rsp_page_fault_o,
  output level_t      rsp_level_o,
  output logic        rsp_global_o,
  output pte_t        rsp_pte_o,

  // One access at a time. Each is answered, in the cycle that accepts it or later.
  output logic        mem_valid_o,
  input  logic        mem_ready_i,
  output logic        mem_write_o,
  output paddr_t      mem_address_o,
  output level_t      mem_level_o,
  output pte_t        mem_wdata_o,
  input  logic        mem_answer_i,
  input  logic        mem_error_i,
  input  pte_t        mem_rdata_i,

  // A fence by page orders only leaves, so it leaves the cache alone.
  input  logic        fence_valid_i,
  output logic        fence_ready_o,
  input  logic        fence_by_page_i,
  input  logic        fence_by_asid_i,
  input  asid_t       fence_asid_i
);
  typedef enum logic [2:0] {
    Idle,
    Restart,
    Read,
    Write,
    Respond
  } state_e;

  typedef logic [index_bits(Latency)-1:0] count_t;

  state_e state_q, state_d;
  count_t pause_q;  // Cycles until the next access or the response.
  logic awaiting_q;  // The memory has accepted an access, and not answered it.
  logic stale_q;  // A fence has come since the walk began.

  // The request: from the port in the cycle that accepts it, and from registers after that.
  page_t page_q, page;
  asid_t asid_q, asid;
  demand_t demand_q;
  regime_t regime_q;
  level_t levels;
  ppn_t root;

  // The position: the table being read, or the leaf that was found in it.
  ppn_t table_q, table_d;
  level_t level_q, level_d;
  logic global_q, global_d;
  pte_t leaf_q, leaf_d;
  page_fault_e page_fault_q, page_fault_d;
  logic access_fault_q, access_fault_d;

  logic starting, fencing, stale;

  assign page   = state_q == Idle ? req_page_i : page_q;
  assign asid   = state_q == Idle ? req_asid_i : asid_q;
  assign levels = state_q == Idle ? req_regime_i.levels : regime_q.levels;
  assign root   = state_q == Idle ? req_regime_i.root : regime_q.root;

  assign req_ready_o   = state_q == Idle && !fence_valid_i;
  assign fence_ready_o = state_q != Write && state_q != Respond;
  assign fencing       = fence_valid_i && fence_ready_o;
  assign starting      = (req_valid_i && req_ready_o) || (state_q == Restart && !fence_valid_i);
  assign stale         = stale_q || fencing;

  // The bits above the top level must all equal that level's highest.
  page_t extension;
  logic  canonical;
  assign extension = page_t'(signed'(page) >>> (LevelBits * levels - 1));
  assign canonical = extension == '0 || extension == '1;

  page_fault_e entry_fault;
  logic entry_is_leaf, entry_is_global, descending;
  pte_t touched;

  pte_check check (
    .pte_i    (mem_rdata_i),
    .level_i  (level_q),
    .demand_i (demand_q),
    .pbmte_i  (regime_q.pbmte),
    .sets_ad_i(regime_q.sets_ad),
    .fault_o  (entry_fault),
    .leaf_o   (entry_is_leaf),
    .touched_o(touched)
  );

  assign entry_is_global = regime_q.honours_global && (global_q || mem_rdata_i.g);
  assign descending = state_q == Read && mem_answer_i && !stale && !mem_error_i &&
                      entry_fault == NoFault && !entry_is_leaf;

  logic cached, cached_global;
  level_t cached_level;
  ppn_t cached_table;

  walk_cache #(.Entries(CacheEntries)) cache (
    .clk_i,
    .rst_ni,
    .page_i        (page),
    .asid_i        (asid),
    .lookup_i      (starting && canonical),
    .hit_o         (cached),
    .hit_level_o   (cached_level),
    .hit_global_o  (cached_global),
    .hit_table_o   (cached_table),
    .fill_i        (descending),
    .fill_level_i  (level_q),
    .fill_global_i (entry_is_global),
    .fill_pointer_i(mem_rdata_i),
    .fence_i       (fencing && !fence_by_page_i),
    .fence_by_asid_i,
    .fence_asid_i
  );

  always_comb begin
    state_d        = state_q;
    table_d        = table_q;
    level_d        = level_q;
    global_d       = global_q;
    leaf_d         = leaf_q;
    page_fault_d   = page_fault_q;
    access_fault_d = access_fault_q;

    case (state_q)
      Idle, Restart:
      if (starting) begin
        state_d        = canonical ? Read : Respond;
        table_d        = cached ? cached_table : root;
        level_d        = (cached ? cached_level : levels) - 1'b1;
        global_d       = cached && cached_global;
        page_fault_d   = canonical ? NoFault : NonCanonical;
        access_fault_d = 1'b0;
      end

      Read:
      if (descending) begin
        table_d  = mem_rdata_i.ppn;
        level_d  = level_q - 1'b1;
        global_d = entry_is_global;
      end else if (mem_answer_i) begin
        if (stale) begin
          state_d = Restart;
        end else if (mem_error_i) begin
          state_d        = Respond;
          access_fault_d = 1'b1;
        end else begin
          state_d      = entry_fault == NoFault && touched != mem_rdata_i ? Write : Respond;
          page_fault_d = entry_fault;
          global_d     = entry_is_global;
          leaf_d       = touched;
        end
      end

      Write:
      if (mem_answer_i) begin
        state_d        = Respond;
        access_fault_d = mem_error_i;
      end

      default: if (rsp_valid_o && rsp_ready_i) state_d = Idle;
    endcase
  end

  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      state_q    <= Idle;
      pause_q    <= '0;
      awaiting_q <= 1'b0;
      stale_q    <= 1'b0;
    end else begin
      state_q    <= state_d;
      awaiting_q <= (awaiting_q || (mem_valid_o && mem_ready_i)) && !mem_answer_i;
      stale_q    <= stale && state_q == Read;
      if (starting || mem_answer_i) pause_q <= count_t'(Latency - 1);
      else if (pause_q != '0) pause_q <= pause_q - 1'b1;
    end
  end

  always_ff @(posedge clk_i) begin
    if (req_valid_i && req_ready_o) begin
      page_q   <= req_page_i;
      asid_q   <= req_asid_i;
      demand_q <= req_demand_i;
      regime_q <= req_regime_i;
    end
    table_q        <= table_d;
    level_q        <= level_d;
    global_q       <= global_d;
    leaf_q         <= leaf_d;
    page_fault_q   <= page_fault_d;
    access_fault_q <= access_fault_d;
  end

  assign mem_valid_o   = (state_q == Read || state_q == Write) && pause_q == '0 && !awaiting_q;
  assign mem_write_o   = state_q == Write;
  assign mem_address_o = {table_q, LevelBits'(superpage_of(page_q, level_q)), 3'b000};
  assign mem_level_o   = level_q;
  assign mem_wdata_o   = leaf_q;

  assign rsp_valid_o        = state_q == Respond && pause_q == '0;
  assign rsp_access_fault_o = access_fault_q;
  assign rsp_page_fault_o   = page_fault_q;
  assign rsp_level_o        = level_q;
  assign rsp_global_o       = global_q;
  assign rsp_pte_o          = leaf_q;

`ifndef SYNTHESIS
  format_is_known: assert property (@(posedge clk_i) disable iff (!rst_ni)
      req_valid_i |-> req_regime_i.levels inside {3'd3, 3'd4, 3'd5});

  answer_follows_an_access: assert property (@(posedge clk_i) disable iff (!rst_ni)
      mem_answer_i |-> awaiting_q || (mem_valid_o && mem_ready_i));

  access_is_held: assert property (@(posedge clk_i) disable iff (!rst_ni)
      mem_valid_o && !mem_ready_i |=> mem_valid_o && $stable(mem_address_o));

  response_is_held: assert property (@(posedge clk_i) disable iff (!rst_ni)
      rsp_valid_o && !rsp_ready_i |=> rsp_valid_o && $stable(rsp_pte_o));

  only_a_leaf_is_written: assert property (@(posedge clk_i) disable iff (!rst_ni)
      mem_valid_o && mem_write_o |-> leaf_q.v && leaf_q.a && (leaf_q.r || leaf_q.x));
`endif
endmodule
