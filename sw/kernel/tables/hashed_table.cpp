// The hashed inverted table: one for the whole machine, with a bucket for each frame. A shared page
// has an entry for each mapping, so chains grow from the heap when the buckets are taken.
#include <algorithm>

#include "sw/abi/mmu_csrs.h"
#include "sw/kernel/base/console.h"
#include "sw/kernel/base/csr.h"
#include "sw/kernel/memory/heap.h"
#include "sw/kernel/tables/tagged_table.h"

namespace faultline::kernel::tables {
namespace {

constinit HashedEntry* buckets = nullptr;
constinit unsigned bucket_bits = 0;

HashedEntry* next_in_chain(const HashedEntry& entry) {
  return entry.next == 0 ? nullptr : pointer_to<HashedEntry>(PhysAddr{entry.next});
}

class HashedTable final : public TaggedTable {
 public:
  ~HashedTable() override {
    require(entries_ == 0, "a page table is destroyed while it maps something");
    deactivate();
  }

  Leaf locate(uint64_t address) const override {
    HashedEntry* entry = search(address >> page_shift);
    return entry == nullptr ? Leaf{} : Leaf{Entry(&entry->pte)};
  }

  bool map(const Mapping& mapping) override {
    const uint64_t address = paged(mapping.page);
    HashedEntry* entry = search(address >> page_shift);
    const bool replaces = entry != nullptr;
    if (!replaces) entry = add(address >> page_shift);
    if (entry == nullptr) return false;
    entry->pte = leaf_for(mapping.frame, mapping.rights, mapping.usage);
    if (replaces) fence_page(address);
    return true;
  }

  Usage unmap(VirtAddr user_address) override {
    if (user_address >= format.user_limit) return {};
    const uint64_t address = paged(user_address);
    HashedEntry* entry = search(address >> page_shift);
    if (entry == nullptr) return {};
    const Usage usage = usage_of(entry->pte);
    remove(*entry, bucket(address >> page_shift));
    fence_page(address);
    return usage;
  }

  bool split(VirtAddr /*address*/) override { return true; }

 private:
  uint64_t satp_ppn() const override { return space(); }

  HashedEntry& bucket(uint64_t page) const {
    return buckets[HashedEntry::bucket_of(space(), page, bucket_bits)];
  }

  HashedEntry* search(uint64_t page) const {
    const uint64_t tag = HashedEntry::tag_of(space(), page);
    HashedEntry* entry = &bucket(page);
    while (entry != nullptr && entry->tag != tag) entry = next_in_chain(*entry);
    return entry;
  }

  HashedEntry* add(uint64_t page) {
    HashedEntry& head = bucket(page);
    HashedEntry* entry = &head;
    if (head.tag != 0) {
      entry = new HashedEntry;
      if (entry == nullptr) return nullptr;
      note_table_bytes(sizeof(HashedEntry));
      entry->next = head.next;
      head.next = physical_address(entry).value;
    }
    entry->tag = HashedEntry::tag_of(space(), page);
    ++entries_;
    return entry;
  }

  // The head of a chain is only emptied, so no entry ever moves.
  void remove(HashedEntry& entry, HashedEntry& head) {
    --entries_;
    entry.tag = 0;
    if (&entry == &head) return;

    HashedEntry* before = &head;
    while (next_in_chain(*before) != &entry) before = next_in_chain(*before);
    before->next = entry.next;
    delete &entry;
    note_table_bytes(-int64_t{sizeof(HashedEntry)});
  }

  uint64_t entries_ = 0;
};

}  // namespace

void start_hashed_table(uint64_t bucket_count, PhysAddr dram_begin, PhysAddr dram_end) {
  bucket_bits = log2_ceiling(bucket_count != 0 ? bucket_count : pages_in(dram_end - dram_begin));
  const uint64_t bytes = sizeof(HashedEntry) << bucket_bits;
  buckets = static_cast<HashedEntry*>(allocate(std::max(bytes, page_size)));
  if (buckets == nullptr) stop("dram.size leaves no room for kernel.hash_buckets");
  note_table_bytes(bytes);
  csr::write<FAULTLINE_CSR_HASHED_TABLE>(physical_address(buckets).value | bucket_bits);
}

TaggedTable* create_hashed_table() { return new HashedTable; }

}  // namespace faultline::kernel::tables
