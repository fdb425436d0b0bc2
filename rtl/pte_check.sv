// What one page-table entry means for one access: a fault, a pointer to follow, or a leaf. The
// checks are in the order of the privileged specification's translation process. Combinational.
module pte_check
  import faultline_pkg::*;
(
  input  pte_t        pte_i,
  input  level_t      level_i,
  input  demand_t     demand_i,
  input  logic        pbmte_i,
  input  logic        sets_ad_i,

  output page_fault_e fault_o,
  output logic        leaf_o,
  output pte_t        touched_o  // With A, and for a store D, set.
);
  logic reserved, misaligned, wrong_privilege, permitted;

  assign leaf_o = pte_i.r || pte_i.w || pte_i.x;

  // There is no Svnapot, so N is reserved too.
  always_comb begin
    reserved = (pte_i.w && !pte_i.r) || pte_i.n || pte_i.reserved != '0;
    if (leaf_o) reserved |= pte_i.pbmt == 2'd3 || (pte_i.pbmt != '0 && !pbmte_i);
    else reserved |= pte_i.d || pte_i.a || pte_i.u || pte_i.pbmt != '0 || level_i == '0;
  end

  assign misaligned = (pte_i.ppn & ~({$bits(ppn_t){1'b1}} << (LevelBits * level_i))) != '0;

  // SUM lets the supervisor read and write user pages, but never run them.
  assign wrong_privilege = demand_i.user ? !pte_i.u
                                         : pte_i.u && (!demand_i.sum || demand_i.access == Fetch);

  always_comb begin
    case (demand_i.access)
      Fetch:   permitted = pte_i.x;
      Load:    permitted = pte_i.r || (pte_i.x && demand_i.mxr);
      default: permitted = pte_i.w;
    endcase
  end

  always_comb begin
    touched_o   = pte_i;
    touched_o.a = 1'b1;
    touched_o.d = pte_i.d || demand_i.access == Store;
  end

  always_comb begin
    if (!pte_i.v) fault_o = NotPresent;
    else if (reserved) fault_o = ReservedEncoding;
    else if (!leaf_o) fault_o = NoFault;
    else if (misaligned) fault_o = MisalignedSuperpage;
    else if (wrong_privilege) fault_o = WrongPrivilege;
    else if (!permitted) fault_o = NotPermitted;
    else if (touched_o != pte_i && !sets_ad_i) fault_o = AdClear;
    else fault_o = NoFault;
  end
endmodule
