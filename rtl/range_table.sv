// The DMA interlock's table of locked byte ranges.
//
// An access conflicts when it overlaps a range that the device will write, or when it is a write
// and overlaps a range that the device will read. The check is combinational, and sees an update
// from the cycle after it. What becomes of a conflicting access is for the bus to decide.
module range_table
  import faultline_pkg::*;
#(
  parameter int Entries = 128
) (
  input  logic        clk_i,
  input  logic        rst_ni,

  // Locks a free entry, or frees a locked one.
  input  logic        update_valid_i,
  output logic        update_ready_o,
  input  logic [15:0] update_entry_i,
  input  logic        update_lock_i,
  input  paddr_t      update_first_i,
  input  paddr_t      update_last_i,
  input  logic        update_device_writes_i,

  input  logic        check_valid_i,
  output logic        check_ready_o,
  input  paddr_t      check_first_i,
  input  paddr_t      check_last_i,
  input  logic        check_write_i,
  output logic        conflict_o
);
  localparam int EntryBits = index_bits(Entries);

  logic [Entries-1:0] locked_q, device_writes_q;
  paddr_t first_q[Entries], last_q[Entries];

  logic [EntryBits-1:0] entry;
  assign entry = EntryBits'(update_entry_i);

  assign update_ready_o = 1'b1;
  assign check_ready_o  = 1'b1;

  always_comb begin
    conflict_o = 1'b0;
    if (check_valid_i) begin
      for (int unsigned i = 0; i < Entries; i++) begin
        if (locked_q[i] && (device_writes_q[i] || check_write_i)) begin
          conflict_o |= check_first_i <= last_q[i] && first_q[i] <= check_last_i;
        end
      end
    end
  end

  always_ff @(posedge clk_i) begin
    if (!rst_ni) locked_q <= '0;
    else if (update_valid_i) locked_q[entry] <= update_lock_i;
  end

  always_ff @(posedge clk_i) begin
    if (update_valid_i && update_lock_i) begin
      first_q[entry]         <= update_first_i;
      last_q[entry]          <= update_last_i;
      device_writes_q[entry] <= update_device_writes_i;
    end
  end

`ifndef SYNTHESIS
  entry_exists: assert property (@(posedge clk_i) disable iff (!rst_ni)
      update_valid_i |-> int'(update_entry_i) < Entries);

  locks_and_unlocks_alternate: assert property (@(posedge clk_i) disable iff (!rst_ni)
      update_valid_i |-> update_lock_i != locked_q[entry]);

  range_is_not_empty: assert property (@(posedge clk_i) disable iff (!rst_ni)
      update_valid_i && update_lock_i |-> update_first_i <= update_last_i);
`endif
endmodule
