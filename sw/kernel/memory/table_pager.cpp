#include "sw/kernel/memory/table_pager.h"

#include <algorithm>
#include <array>

#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/disk/disk.h"
#include "sw/kernel/memory/block_pool.h"
#include "sw/kernel/memory/loader.h"
#include "sw/kernel/process/process.h"

namespace faultline::kernel {
namespace {

constexpr uint64_t table_pages = 64;
constexpr uint64_t evictions_between_scans = 32;
constexpr uint64_t all = ~uint64_t{0};

struct Entry {
  uint32_t id : 31;  // 0 where there is no page.
  uint32_t evicted : 1;
  Block block;

  bool operator==(const Entry&) const = default;
};
using Table = std::array<Entry, table_pages>;

constinit WaitQueue idle_pager;

VirtAddr start_of(uint64_t table) { return VirtAddr::of_page(table * table_pages); }
uint64_t first_table(VirtAddr begin) { return begin.page_number() / table_pages; }
uint64_t end_table(VirtAddr end) { return (end.page_number() + table_pages - 1) / table_pages; }
Block slot_in(uint64_t word) { return static_cast<Block>(word); }
uint64_t slots_named(uint64_t word) { return word >> 32; }

bool transfer(Block slot, Table& table, bool write) {
  bool succeeded = disk::transfer(uint64_t{slot} << page_shift, &table, sizeof table, write);
  if (succeeded) count(write ? Counter::table_outs : Counter::table_ins);
  return succeeded;
}

// False unless every page of the table is in swap or all zero, and this process's alone.
bool describe(const AddressSpace& space, uint64_t number, Table& table) {
  VirtAddr begin = start_of(number);
  VirtAddr end = start_of(number + 1);
  for (VirtAddr at = space.next_page(begin, end); at < end;
       at = space.next_page(at + page_size, end)) {
    const Page& page = *space.page_at(at);
    if (page.frame != nullptr || page.in_store || page.holders > 1 || page.id >> 31 != 0) {
      return false;
    }
    table[(at - begin) >> page_shift] = {static_cast<uint32_t>(page.id), page.record.evicted,
                                         page.block};
  }
  return table != Table{};
}

// The records go, and the slots stay.
void forget_records(AddressSpace& space, uint64_t number) {
  space.for_each_page(start_of(number), start_of(number + 1),
                      [](VirtAddr, Page& page) { page.block = no_block; });
  space.drop_pages(start_of(number), start_of(number + 1));
}

bool restore_records(AddressSpace& space, uint64_t number, const Table& table) {
  VirtAddr at = start_of(number);
  for (const Entry& entry : table) {
    if (entry.id != 0) {
      auto* page = new Page{.id = entry.id, .home = space.find(at)->home_of(at)};
      if (page == nullptr || !space.set_page(at, *page)) {
        forget_records(space, number);
        return false;
      }
      page->block = entry.block;
      page->record.evicted = entry.evicted;
    }
    at += page_size;
  }
  return true;
}

}  // namespace

class TablePager {
 public:
  [[noreturn]] static void run() {
    for (;;) {
      idle_pager.wait();
      for (uint32_t pid = next_pid(0); pid != 0; pid = next_pid(pid)) scan(pid);
    }
  }

 private:
  static uint32_t next_pid(uint32_t after) {
    for (const Process& process : processes) {
      if (process.pid > after) return process.pid;
    }
    return 0;
  }

  // Looked up afresh after each sleep. Null if its tables must stay for now.
  static AddressSpace* space_of(uint32_t pid) {
    Process* process = find_process(pid);
    bool open = process && process->space && process->space->swapped_tables.readers_ == 0;
    return open ? process->space.get() : nullptr;
  }

  static void scan(uint32_t pid) {
    for (VirtAddr at; AddressSpace* space = space_of(pid);) {
      at = space->next_page(at, tables::user_limit());
      if (at == tables::user_limit()) return;
      uint64_t number = first_table(at);
      Table table = {};
      if (describe(*space, number, table)) page_out(pid, number, table);
      at = start_of(number + 1);
    }
  }

  static void page_out(uint32_t pid, uint64_t number, Table& table) {
    Block slot = swap_pool->allocate();
    if (slot == no_block) return;
    ++budget.writing;
    bool written = transfer(slot, table, true);
    --budget.writing;
    wake_frame_waiters();
    if (!written) return swap_pool->retire(slot);

    AddressSpace* space = space_of(pid);
    Table present = {};
    uint64_t slots =
        std::ranges::count_if(table, [](Entry entry) { return entry.block != no_block; });
    if (space != nullptr && describe(*space, number, present) && present == table &&
        space->swapped_tables.out_.set(number, slots << 32 | slot)) {
      forget_records(*space, number);
    } else {
      swap_pool->release(slot);
    }
  }
};

SwappedTables::~SwappedTables() {
  for (uint64_t number = out_.next(0, all); number != all; number = out_.next(number + 1, all)) {
    Table table;
    uint64_t word = out_.get(number);
    if (transfer(slot_in(word), table, false)) {
      for (const Entry& entry : table) swap_pool->release(entry.block);
    } else {
      swap_pool->write_off(slots_named(word));
    }
    swap_pool->release(slot_in(word));
  }
}

uint64_t SwappedTables::slots() const {
  uint64_t total = 0;
  for (uint64_t number = out_.next(0, all); number != all; number = out_.next(number + 1, all)) {
    total += slots_named(out_.get(number));
  }
  return total;
}

bool SwappedTables::search(VirtAddr begin, VirtAddr end) const {
  return out_.next(first_table(begin), end_table(end)) < end_table(end);
}

// No table goes out while one is being read, so a table that is still out afterwards is the same.
bool SwappedTables::bring_in(AddressSpace& space, VirtAddr begin, VirtAddr end) {
  ++readers_;
  while (!current->killed && any_in(begin, end)) {
    uint64_t number = out_.next(first_table(begin), end_table(end));
    Block slot = slot_in(out_.get(number));
    Table table;
    bool read = transfer(slot, table, false);
    if (out_.get(number) == 0) continue;
    if (!read) {
      log(current->process->title().text(),
          " killed by SIGBUS: the disk cannot read its page table");
      end_process(*current->process, SIGBUS);
    } else if (restore_records(space, number, table)) {
      out_.erase(number);
      swap_pool->release(slot);
    } else {
      survive_shortage(Step::no_kernel_memory);
    }
  }
  --readers_;
  return !current->killed;
}

void start_table_pager() {
  if (settings.page_out_tables) start_kernel_thread(TablePager::run);
}

void note_eviction() {
  static constinit uint64_t evictions = 0;
  if (++evictions % evictions_between_scans == 0) idle_pager.wake_all();
}

}  // namespace faultline::kernel
