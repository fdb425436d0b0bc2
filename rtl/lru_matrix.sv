// Exact least-recently-used order of the ways of each set, as a bit matrix.
//
// Bit [i][j] says that way i was used after way j. Using a way sets its row and then clears its
// column, so the row of the least recently used way is all zeros.
//
// There is no reset: a victim is only wanted from a full set, and filling it wrote every bit.
module lru_matrix #(
  parameter  int Sets    = 1,
  parameter  int Ways    = 4,
  localparam int SetBits = faultline_pkg::index_bits(Sets),
  localparam int WayBits = faultline_pkg::index_bits(Ways)
) (
  input  logic               clk_i,

  input  logic               use_i,
  input  logic [SetBits-1:0] use_set_i,
  input  logic [WayBits-1:0] use_way_i,

  // Combinational; way 0 unless a choice is asked for.
  input  logic               choose_i,
  input  logic [SetBits-1:0] choose_set_i,
  output logic [WayBits-1:0] victim_o
);
  typedef logic [Ways*Ways-1:0] matrix_t;  // Row after row.

  matrix_t matrix_q[Sets];

  function automatic matrix_t after_use(matrix_t matrix, logic [WayBits-1:0] way);
    after_use = matrix;
    after_use[way*Ways+:Ways] = '1;
    for (int unsigned row = 0; row < Ways; row++) after_use[row*Ways+32'(way)] = 1'b0;
  endfunction

  always_ff @(posedge clk_i) begin
    if (use_i) matrix_q[use_set_i] <= after_use(matrix_q[use_set_i], use_way_i);
  end

  always_comb begin
    victim_o = '0;
    if (choose_i) begin
      for (int unsigned row = 0; row < Ways; row++) begin
        if (matrix_q[choose_set_i][row*Ways+:Ways] == '0) victim_o = WayBits'(row);
      end
    end
  end
endmodule
