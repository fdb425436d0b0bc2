// The MMU's custom CSRs, from the supervisor range that RISC-V leaves for that. docs/mmu.md says
// which configurations have which. Assembly includes this header too.
#pragma once

// Software refill.
#define FAULTLINE_CSR_REFILL_SCRATCH 0x5c0  // For the handler's own use.
#define FAULTLINE_CSR_REFILL_ADDRESS 0x5c1  // What missed, after relocation. Writes are ignored.
#define FAULTLINE_CSR_REFILL_ENTRY 0x5c2    // Writing a leaf ends the miss; bits 9:8 are its level.

// The hashed table: its physical address, with log2 of its buckets in bits 4:0.
#define FAULTLINE_CSR_HASHED_TABLE 0x5c3

// Use stamps.
#define FAULTLINE_CSR_USE_ENABLE 0x5c4  // 1 makes each U-mode access stamp its frame.
#define FAULTLINE_CSR_USE_FRAME 0x5c5   // A physical address, which selects a frame.
#define FAULTLINE_CSR_USE_STAMP 0x5c6   // That frame's stamp. Any write stamps it now.

// Segments. All four values are multiples of 64.
#define FAULTLINE_CSR_SEGMENT_SELECT 0x5c8  // Which segment the next four refer to.
#define FAULTLINE_CSR_SEGMENT_START 0x5c9   // It claims the virtual addresses from here
#define FAULTLINE_CSR_SEGMENT_END 0x5ca     // up to here,
#define FAULTLINE_CSR_SEGMENT_LIMIT 0x5cb   // of which this many bytes may be used.
#define FAULTLINE_CSR_SEGMENT_BASE 0x5cc    // Where its start goes, with V, R, W and X as in a PTE.
#define FAULTLINE_SEGMENT_DIRECT 0x10       // In that CSR: the base is a physical address.

#define FAULTLINE_FIRST_REFILL_CAUSE 24  // A fetch; a load and a store have the next two.
