#include "sw/kernel/reclaim/scope.h"

#include <algorithm>

#include "sw/kernel/memory/pager.h"
#include "sw/kernel/memory/space_view.h"

namespace faultline::kernel::reclaim {
namespace {

constexpr uint64_t no_ceiling = ~uint64_t{0} / 2;
// Enough for an instruction and its data, each astride two pages.
constexpr uint64_t least_pff_share = 4;

template <class Weight>
uint64_t sum_over_processes(Weight weight) {
  uint64_t total = 0;
  for (const Account& account : accounts) total += account.swapped_out ? 0 : weight(account);
  return total;
}

uint64_t equal_share() {
  const uint64_t processes = sum_over_processes([](const Account&) { return 1; });
  return std::max<uint64_t>(budget.limit / std::max<uint64_t>(processes, 1), 1);
}

// Sizes are capped so that the product cannot overflow.
uint64_t weight_of(const Account& account) {
  if (settings.paging.share == Share::equal) return 1;
  return std::clamp<uint64_t>(size_in_pages(*account.space), 1, uint64_t{1} << 32);
}

uint64_t local_share(const Account& account, uint64_t total_weight) {
  const uint64_t share = budget.limit * weight_of(account) / std::max<uint64_t>(total_weight, 1);
  return std::max<uint64_t>(share, 1);
}

template <class Entitlement>
Account* furthest_above(Entitlement entitlement) {
  Account* found = nullptr;
  uint64_t most = 0;
  for (Account& account : accounts) {
    const uint64_t entitled = account.swapped_out ? 0 : entitlement(account);
    if (account.resident <= entitled + most) continue;
    found = &account;
    most = account.resident - entitled;
  }
  return found;
}

// From frames that are in no share, or else, up to an equal part, from the largest share.
void grow_pff_share(Account& account) {
  if (sum_over_processes([](const Account& other) { return other.pff_share; }) >= budget.limit) {
    if (account.pff_share >= equal_share()) return;
    Account* largest = &account;
    for (Account& other : accounts) {
      if (!other.swapped_out && other.pff_share > largest->pff_share) largest = &other;
    }
    --largest->pff_share;
  }
  ++account.pff_share;
}

}  // namespace

uint64_t ceiling_of(const Account& account) {
  const PagingSettings& paging = settings.paging;
  if (account.space == nullptr) return no_ceiling;
  switch (paging.scope) {
    case Scope::global: break;
    case Scope::local: return local_share(account, sum_over_processes(weight_of));
    case Scope::pff: return account.pff_share;
    case Scope::working_set:
      return paging.working_set_max != 0 ? paging.working_set_max : no_ceiling;
  }
  return no_ceiling;
}

Account* richest() {
  const uint64_t least = settings.paging.working_set_min;
  switch (settings.paging.scope) {
    case Scope::global: break;
    case Scope::local:
      return furthest_above([total = sum_over_processes(weight_of)](const Account& account) {
        return local_share(account, total);
      });
    case Scope::pff:
      return furthest_above([](const Account& account) { return account.pff_share; });
    case Scope::working_set:
      Account* idle_pages = furthest_above(
          [least](const Account& account) { return std::max(least, account.working_set.size()); });
      if (idle_pages != nullptr) return idle_pages;
      return furthest_above([least](const Account&) { return least; });
  }
  return nullptr;
}

void scope_opened(Account& account) { account.pff_share = least_pff_share; }

void scope_faulted(Account& account) {
  if (settings.paging.scope != Scope::pff || account.space == nullptr) return;
  const Nanoseconds interval = account.virtual_time() - account.faulted_at;
  account.faulted_at += interval;
  const bool full = account.resident >= account.pff_share;
  if (full && interval < second / settings.paging.pff_upper) grow_pff_share(account);
}

bool tick_scope() {
  if (settings.paging.scope != Scope::pff) return false;
  bool shrunk = false;
  for (Account& account : accounts) {
    const bool calm =
        account.virtual_time() - account.faulted_at > second / settings.paging.pff_lower;
    // One frame more than the working set, so that the next new page replaces none of it.
    const uint64_t wanted = std::max(account.working_set.size() + 1, least_pff_share);
    if (!calm || wanted >= account.pff_share) continue;
    account.pff_share = wanted;
    shrunk = true;
  }
  return shrunk;
}

}  // namespace faultline::kernel::reclaim
