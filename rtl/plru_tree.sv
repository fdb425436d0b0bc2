// Tree pseudo-LRU over any number of ways, for each set.
//
// A node splits n ways into the first n/2 and the rest, and remembers which side was used last. The
// victim is found by going to the other side at each node. No two nodes split at the same place, so
// a node is numbered by the last way of its lower side.
//
// There is no reset: a victim is only wanted from a full set, and filling it wrote every node.
module plru_tree #(
  parameter  int Sets    = 1,
  parameter  int Ways    = 4,  // At least 2.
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
  typedef logic [Ways-2:0] tree_t;

  tree_t upper_used_q[Sets];

  function automatic tree_t after_use(tree_t tree, logic [WayBits-1:0] way);
    int first = 0;
    int limit = Ways;
    after_use = tree;
    for (int depth = 0; depth < WayBits; depth++) begin
      int split = (first + limit) / 2;
      if (split > first) begin
        after_use[split-1] = int'(way) >= split;
        if (int'(way) >= split) first = split;
        else limit = split;
      end
    end
  endfunction

  function automatic logic [WayBits-1:0] victim_of(tree_t tree);
    int first = 0;
    int limit = Ways;
    for (int depth = 0; depth < WayBits; depth++) begin
      int split = (first + limit) / 2;
      if (split > first) begin
        if (tree[split-1]) limit = split;
        else first = split;
      end
    end
    return WayBits'(first);
  endfunction

  always_ff @(posedge clk_i) begin
    if (use_i) upper_used_q[use_set_i] <= after_use(upper_used_q[use_set_i], use_way_i);
  end

  always_comb begin
    victim_o = '0;
    if (choose_i) victim_o = victim_of(upper_used_q[choose_set_i]);
  end
endmodule
