// The types that the blocks' ports share. Field names are those of the privileged specification.
package faultline_pkg;
  localparam int LevelBits = 9;

  typedef logic [51:0] page_t;  // Bits 63:12 of a virtual address.
  typedef logic [43:0] ppn_t;
  typedef logic [55:0] paddr_t;
  typedef logic [15:0] asid_t;
  typedef logic [15:0] slot_t;  // set * Ways + way
  typedef logic [2:0] level_t;  // An entry at level n covers 512^n pages.

  typedef struct packed {
    logic       n;
    logic [1:0] pbmt;
    logic [6:0] reserved;
    ppn_t       ppn;
    logic [1:0] rsw;
    logic       d, a, g, u, x, w, r, v;
  } pte_t;

  typedef enum int {
    PolicyLru,
    PolicyPlru,
    PolicyFifo
  } policy_e;

  typedef enum logic [1:0] {
    Fetch,
    Load,
    Store
  } access_e;

  typedef enum logic [2:0] {
    NoFault,
    NonCanonical,
    NotPresent,
    ReservedEncoding,
    MisalignedSuperpage,
    WrongPrivilege,
    NotPermitted,
    AdClear  // A or D would have to be set, and that is the kernel's job.
  } page_fault_e;

  // Who asks a walker for what.
  typedef struct packed {
    access_e access;
    logic    user;
    logic    sum;
    logic    mxr;
  } demand_t;

  // What satp, menvcfg and the configuration say.
  typedef struct packed {
    logic   sets_ad;
    logic   honours_global;
    logic   pbmte;
    level_t levels;  // 3, 4 or 5, for Sv39, Sv48 or Sv57.
    ppn_t   root;
  } regime_t;

  function automatic int index_bits(int count);
    return count > 1 ? $clog2(count) : 1;
  endfunction

  // The number of the level's superpage that holds `page`.
  function automatic page_t superpage_of(page_t page, level_t level);
    return page >> (LevelBits * level);
  endfunction
endpackage
