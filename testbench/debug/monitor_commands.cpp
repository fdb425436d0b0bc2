#include "testbench/debug/monitor_commands.h"

#include <fmt/core.h>

#include "hw/core/text.h"
#include "hw/core/units.h"
#include "hw/machine.h"
#include "hw/mmu/pager.h"
#include "hw/mmu/translation_observer.h"
#include "testbench/debug/page_tables.h"

namespace faultline {
namespace {

constexpr const char* help =
    "monitor tlb [itlb|dtlb|l2tlb]  the valid entries of the TLBs\n"
    "monitor walk ADDRESS           the page-table entries that translate an address\n"
    "monitor metrics [PREFIX]       the metrics so far\n"
    "monitor time                   simulated time, cycles and instructions\n";

std::string show_tlb(Machine& machine, TlbName name, std::string_view label) {
  const auto entries = machine.mmu().pager().entries(name);
  std::string text = fmt::format("{}: {} valid\n", label, entries.size());
  for (const auto& [slot, entry] : entries) {
    text += fmt::format("  slot {:<4} page {:#018x} {:>6} frame {:#x} {} asid {}\n", slot,
                        entry.base.value, format_size(uint64_t{1} << entry.size_bits),
                        entry.pte.ppn(), flag_letters(entry.pte),
                        entry.global ? "any" : std::to_string(entry.asid.value));
  }
  return text;
}

std::string show_tlbs(Machine& machine, std::string_view wanted) {
  std::string text;
  for (const auto& [name, label] :
       {std::pair{TlbName::itlb, "itlb"}, {TlbName::dtlb, "dtlb"}, {TlbName::l2tlb, "l2tlb"}}) {
    if (wanted.empty() || wanted == label) text += show_tlb(machine, name, label);
  }
  return text.empty() ? "the TLBs are itlb, dtlb and l2tlb\n" : text;
}

std::string show_walk(Machine& machine, VirtAddr address) {
  if (!machine.mmu().translates(Privilege::supervisor)) return "paging is off\n";
  std::vector<TableRead> reads;
  const Translation result = peek_translation(machine, address, &reads);
  std::string text;
  for (const auto& [at, data] : reads) {
    text += fmt::format("  read {:#x}: {:#018x}", at.value, data);
    if (tables_hold_only_entries(machine)) {
      text += fmt::format(" frame {:#x} {}", Pte{data}.ppn(), flag_letters(Pte{data}));
    }
    text += '\n';
  }
  const std::string outcome = result.fault == Fault::none
                                  ? fmt::format("{:#x}", result.address.value)
                                  : std::string(fault_name(result.fault));
  return text + fmt::format("{:#x} -> {}\n", address.value, outcome);
}

std::string show_metrics(Machine& machine, std::string_view prefix) {
  machine.monitor().catch_up(machine.hart().now());
  std::string text;
  for (const auto& [name, value] : machine.metrics().read()) {
    if (name.starts_with(prefix)) text += fmt::format("{} {}\n", name, as_double(value));
  }
  return text.empty() ? "no metric starts with " + quote(prefix) + "\n" : text;
}

std::string show_time(const Hart& hart) {
  return fmt::format("{}, {} cycles, {} instructions\n", format_time(hart.now()),
                     hart.cycle().value, hart.instructions());
}

}  // namespace

std::string run_monitor_command(Machine& machine, std::string_view command) {
  command = trim(command);
  const std::string_view verb = command.substr(0, command.find(' '));
  const std::string_view argument = trim(command.substr(verb.size()));
  if (verb == "tlb") return show_tlbs(machine, argument);
  if (verb == "metrics") return show_metrics(machine, argument);
  if (verb == "time") return show_time(machine.hart());
  if (verb != "walk") return help;
  try {
    return show_walk(machine, VirtAddr{parse_count(argument)});
  } catch (const InputError&) {
    return "walk takes a number, such as 0x10000; for a symbol: eval \"monitor walk %lu\", &name\n";
  }
}

}  // namespace faultline
