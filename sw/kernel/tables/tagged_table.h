// What the tables of every format share: their leaves, their ASIDs, and the fences that keep TLBs
// in step with them. A format adds only where leaves are kept.
#pragma once

#include "sw/kernel/tables/format.h"
#include "sw/kernel/tables/segments.h"

namespace faultline::kernel::tables {

class TaggedTable : public PageTable {
 public:
  // Finds out how many ASIDs the hart has, and enters the configured mode.
  static void start();
  static TaggedTable* active() { return active_; }

  ~TaggedTable() override;

  void activate() final;
  void protect(VirtAddr address, Rights rights) final;
  Usage take_usage(VirtAddr address, Usage which) final;
  bool mend(VirtAddr address, Rights needed) final;
  bool mark(VirtAddr address, Rights needed) final;

  virtual Leaf locate(uint64_t paged_address) const = 0;
  // Above 0, below 2^space_bits, and unlike that of any other table.
  uint32_t space() const { return space_; }
  // False when there is none left.
  bool take_space_number();

  static constexpr unsigned space_bits = 18;

  segments::Segment* direct_segments = nullptr;

 protected:
  virtual uint64_t satp_ppn() const = 0;

  Leaf leaf_at(VirtAddr address) const {
    return address < format.user_limit ? locate(paged(address)) : Leaf{};
  }
  // After a valid leaf has changed.
  void fence_page(uint64_t paged_address) const;
  // After a pointer to a table has changed, which a fence of one address does not order.
  void fence_space() const;
  // Before the root goes.
  void deactivate();

 private:
  // The bits that it had to set; nothing if the access is not allowed.
  std::optional<uint64_t> record_access(VirtAddr address, Rights needed);

  // Otherwise a flush has come since it last ran, and no TLB holds anything of it.
  bool has_asid() const { return generation_ == current_generation_; }

  static inline constinit TaggedTable* active_ = nullptr;
  static inline constinit uint64_t current_generation_ = 1;

  uint64_t generation_ = 0;
  uint32_t asid_ = 0;
  uint32_t space_ = 0;
};

// Each returns null when memory runs out.
TaggedTable* create_radix_table();
TaggedTable* create_hashed_table();

void start_radix_tables(PhysAddr dram_begin, PhysAddr dram_end);
void start_hashed_table(uint64_t buckets, PhysAddr dram_begin, PhysAddr dram_end);

}  // namespace faultline::kernel::tables
