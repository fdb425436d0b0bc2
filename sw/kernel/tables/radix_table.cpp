// Radix tables of any geometry: Sv39, Sv48, Sv57 and the configured one.
#include <algorithm>

#include "sw/kernel/base/console.h"
#include "sw/kernel/memory/heap.h"
#include "sw/kernel/tables/tagged_table.h"

namespace faultline::kernel::tables {
namespace {

constexpr unsigned gigapage_bits = 30;
constexpr unsigned standard_entries = 512;

// For each frame that starts a table: how many of its entries are valid.
constinit uint32_t* entry_counts = nullptr;
constinit uint64_t first_frame = 0;

// In the standard modes, each root starts as a copy of these entries of the kernel's own.
constinit uint64_t* kernel_root = nullptr;
constinit unsigned first_kernel_entry = 0;
constinit unsigned kernel_entries = 0;

// One table of one level.
struct Node {
  uint8_t* base = nullptr;
  unsigned level = 0;

  // A pointer names a frame, so even a small table takes a whole one.
  static uint64_t bytes(unsigned level) {
    return std::max(page_size, format.geometry.entries(level) * format.geometry.entry_size);
  }
  static Node create(unsigned level) {
    const Node node{static_cast<uint8_t*>(allocate_zeroed(bytes(level))), level};
    if (node.base == nullptr) return node;
    node.valid_entries() = 0;
    note_table_bytes(bytes(level));
    return node;
  }
  void destroy() const {
    release(base, bytes(level));
    note_table_bytes(-bytes(level));
  }

  uint64_t frame() const { return physical_address(base).page_number(); }
  uint32_t& valid_entries() const { return entry_counts[frame() - first_frame]; }
  Entry at(uint64_t index) const { return Entry(base + index * format.geometry.entry_size); }
  Entry entry_for(uint64_t address) const { return at(format.geometry.index(address, level)); }
  Node child(Pte pointer) const {
    return {pointer_to(PhysAddr::of_page(pointer.ppn())), level - 1};
  }
  Pte pointer() const { return Pte::of(frame(), Pte::v); }
};

class RadixTable final : public TaggedTable {
 public:
  explicit RadixTable(Node root) : root_(root) {}

  ~RadixTable() override {
    require(root_.valid_entries() == 0, "a page table is destroyed while it maps something");
    deactivate();
    root_.destroy();
  }

  Leaf locate(uint64_t address) const override {
    for (Node node = root_;;) {
      const Entry entry = node.entry_for(address);
      const Pte pte = entry.read();
      if (!pte.valid()) return {};
      if (pte.leaf()) return {entry, node.level};
      node = node.child(pte);
    }
  }

  bool map(const Mapping& mapping) override {
    const uint64_t address = paged(mapping.page);
    const unsigned level = mapping.order == 0 ? 0 : 1;
    const Node node = grow_to(address, level);
    if (node.base == nullptr) return false;
    const Entry entry = node.entry_for(address);
    const Pte old = entry.read();
    if (old.valid() && !old.leaf()) return false;
    entry.write(leaf_for(mapping.frame, mapping.rights, mapping.usage));
    if (old.valid()) {
      fence_page(address);
    } else {
      ++node.valid_entries();
    }
    return true;
  }

  Usage unmap(VirtAddr user_address) override {
    if (user_address >= format.user_limit) return {};
    const uint64_t address = paged(user_address);
    Node node = root_;
    Pte pte = node.entry_for(address).read();
    for (; pte.valid() && !pte.leaf(); pte = node.entry_for(address).read()) node = node.child(pte);
    if (!pte.valid()) return {};
    node.entry_for(address).write({});
    fence_page(address);
    if (--node.valid_entries() == 0) prune(address);
    return usage_of(pte);
  }

  bool split(VirtAddr address) override {
    const Leaf leaf = leaf_at(address);
    if (!leaf.entry.exists() || leaf.level == 0) return true;
    const Node node = Node::create(0);
    if (node.base == nullptr) return false;
    const Pte whole = leaf.entry.read();
    const uint64_t pages = format.geometry.entries(0);
    for (uint64_t i = 0; i < pages; ++i) node.at(i).write({whole.bits + (i << Pte::ppn_shift)});
    node.valid_entries() = pages;
    leaf.entry.write(node.pointer());
    fence_page(paged(address));
    return true;
  }

 private:
  uint64_t satp_ppn() const override { return root_.frame(); }

  // The table of `level` on the way to `address`, made if need be; none when memory runs out.
  Node grow_to(uint64_t address, unsigned level) {
    Node node = root_;
    while (node.level > level) {
      const Entry entry = node.entry_for(address);
      if (!entry.read().valid()) {
        const Node fresh = Node::create(node.level - 1);
        if (fresh.base == nullptr) {
          prune(address);
          return fresh;
        }
        entry.write(fresh.pointer());
        ++node.valid_entries();
      }
      require(!entry.read().leaf(), "a page is mapped inside a superpage");
      node = node.child(entry.read());
    }
    return node;
  }

  // Frees the tables on the way to `address` that are empty.
  void prune(uint64_t address) {
    if (prune_under(root_, address)) fence_space();
  }

  static bool prune_under(Node node, uint64_t address) {
    const Entry entry = node.entry_for(address);
    const Pte pte = entry.read();
    if (!pte.valid() || pte.leaf()) return false;
    const Node child = node.child(pte);
    const bool pruned = prune_under(child, address);
    if (child.valid_entries() != 0) return pruned;
    entry.write({});
    child.destroy();
    --node.valid_entries();
    return true;
  }

  Node root_;
};

uint64_t* allocate_at_boot(uint64_t bytes) {
  void* memory = allocate(bytes);
  if (memory == nullptr) stop("dram.size leaves no room for the kernel's tables");
  return static_cast<uint64_t*>(memory);
}

// Global gigapages for the direct map, under the last entry of each level that Sv39 lacks.
void map_kernel(PhysAddr dram_end) {
  constexpr uint64_t flags = Pte::v | Pte::r | Pte::w | Pte::x | Pte::g | Pte::a | Pte::d;
  kernel_root = allocate_at_boot(page_size);
  first_kernel_entry = standard_entries / 2;
  kernel_entries = ((dram_end.value - 1) >> gigapage_bits) + 1;
  for (uint64_t i = 0; i < kernel_entries; ++i) {
    kernel_root[first_kernel_entry + i] = Pte::of(i << (gigapage_bits - page_shift), flags).bits;
  }
  for (unsigned levels = 3; levels < format.geometry.levels; ++levels) {
    const Pte pointer = Pte::of(physical_address(kernel_root).page_number(), Pte::v | Pte::g);
    kernel_root = allocate_at_boot(page_size);
    first_kernel_entry = standard_entries - 1;
    kernel_entries = 1;
    kernel_root[first_kernel_entry] = pointer.bits;
  }
  format.idle_ppn = physical_address(kernel_root).page_number();
}

}  // namespace

void start_radix_tables(PhysAddr dram_begin, PhysAddr dram_end) {
  first_frame = dram_begin.page_number();
  entry_counts = reinterpret_cast<uint32_t*>(
      allocate_at_boot(pages_in(dram_end - dram_begin) * sizeof(uint32_t)));
  if (format.mode != SatpMode::radix) map_kernel(dram_end);
}

TaggedTable* create_radix_table() {
  const Node root = Node::create(format.geometry.levels - 1);
  if (root.base == nullptr) return nullptr;
  for (unsigned i = first_kernel_entry; i < first_kernel_entry + kernel_entries; ++i) {
    root.at(i).write({kernel_root[i]});
  }
  TaggedTable* table = new RadixTable(root);
  if (table == nullptr) root.destroy();
  return table;
}

}  // namespace faultline::kernel::tables
