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
constinit PhysAddr dram_start;

// The entries of one address space are on a list. Its links count 16-byte steps from the start of
// DRAM, where the kernel's code is, so 0 is no entry.
constexpr unsigned link_unit = 16;

uint32_t link_to(const HashedEntry& entry) {
  return (physical_address(&entry) - dram_start) / link_unit;
}
HashedEntry* linked(uint32_t link) {
  return link == 0 ? nullptr : pointer_to<HashedEntry>(dram_start + uint64_t{link} * link_unit);
}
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

  // By pages or by entries, whichever are fewer.
  void visit_range(VirtAddr begin, VirtAddr end, Visitor visitor) override {
    end = std::min(end, format.user_limit);
    if (begin >= end) return;
    const uint64_t first = paged(begin) >> page_shift;
    const uint64_t pages = pages_in(paged(end)) - first;
    const auto offer = [&](const HashedEntry* entry) {
      if (entry == nullptr || entry->page() - first >= pages) return;
      visitor.call(visitor.closure, mapping_of(entry->page() << page_shift, entry->pte, 0));
    };
    if (pages <= entries_) {
      for (uint64_t i = 0; i < pages; ++i) offer(search(first + i));
      return;
    }
    for (uint32_t link = first_; link != 0;) {
      const HashedEntry* entry = linked(link);
      link = entry->later;
      offer(entry);
    }
  }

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
    entry->earlier = 0;
    entry->later = first_;
    if (first_ != 0) linked(first_)->earlier = link_to(*entry);
    first_ = link_to(*entry);
    ++entries_;
    return entry;
  }

  // The head of a chain is only emptied, so no entry ever moves.
  void remove(HashedEntry& entry, HashedEntry& head) {
    (entry.earlier != 0 ? linked(entry.earlier)->later : first_) = entry.later;
    if (entry.later != 0) linked(entry.later)->earlier = entry.earlier;
    --entries_;
    entry.tag = 0;
    if (&entry == &head) return;

    HashedEntry* before = &head;
    while (next_in_chain(*before) != &entry) before = next_in_chain(*before);
    before->next = entry.next;
    delete &entry;
    note_table_bytes(-int64_t{sizeof(HashedEntry)});
  }

  uint32_t first_ = 0;
  uint64_t entries_ = 0;
};

}  // namespace

void start_hashed_table(uint64_t bucket_count, PhysAddr dram_begin, PhysAddr dram_end) {
  dram_start = dram_begin;
  bucket_bits = log2_ceiling(bucket_count != 0 ? bucket_count : pages_in(dram_end - dram_begin));
  const uint64_t bytes = sizeof(HashedEntry) << bucket_bits;
  buckets = static_cast<HashedEntry*>(allocate(std::max(bytes, page_size)));
  if (buckets == nullptr) stop("dram.size leaves no room for kernel.hash_buckets");
  note_table_bytes(bytes);
  csr::write<FAULTLINE_CSR_HASHED_TABLE>(physical_address(buckets).value | bucket_bits);
}

TaggedTable* create_hashed_table() { return new HashedTable; }

}  // namespace faultline::kernel::tables
