// The handshakes of a TLB lookup. It holds the page and ASID from the lookup until the result is
// taken, which gives the array Latency cycles to answer. With a latency of 0 the lookup passes
// straight through, and is accepted in the cycle in which its result is taken.
module lookup_delay
  import faultline_pkg::*;
#(
  parameter int Latency = 1
) (
  input  logic  clk_i,
  input  logic  rst_ni,
  input  logic  enable_i,  // A new lookup may start.

  input  logic  lookup_valid_i,
  output logic  lookup_ready_o,
  input  page_t lookup_page_i,
  input  asid_t lookup_asid_i,

  output logic  result_valid_o,
  input  logic  result_ready_i,

  output logic  busy_o,
  output page_t page_o,
  output asid_t asid_o
);
  logic busy_q, starting;

  assign busy_o   = busy_q;
  assign starting = lookup_valid_i && enable_i;

  always_ff @(posedge clk_i) begin
    if (!rst_ni) busy_q <= 1'b0;
    else busy_q <= (busy_q || starting) && !(result_valid_o && result_ready_i);
  end

  if (Latency == 0) begin : combinational
    assign result_valid_o = starting || busy_q;
    assign lookup_ready_o = result_ready_i && (enable_i || busy_q);
    assign page_o         = lookup_page_i;
    assign asid_o         = lookup_asid_i;
  end else begin : registered
    typedef logic [index_bits(Latency)-1:0] count_t;

    count_t wait_q;
    page_t  page_q;
    asid_t  asid_q;

    always_ff @(posedge clk_i) begin
      if (starting) begin
        wait_q <= count_t'(Latency - 1);
        page_q <= lookup_page_i;
        asid_q <= lookup_asid_i;
      end else if (wait_q != '0) begin
        wait_q <= wait_q - 1'b1;
      end
    end

    assign result_valid_o = busy_q && wait_q == '0;
    assign lookup_ready_o = enable_i;
    assign page_o         = page_q;
    assign asid_o         = asid_q;
  end
endmodule
