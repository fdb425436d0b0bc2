// kernel.scope: how many frames each process may hold, and who gives one up when none is free.
#pragma once

#include "sw/kernel/reclaim/account.h"

namespace faultline::kernel::reclaim {

// At this many frames the account replaces its own pages, even if frames are free.
uint64_t ceiling_of(const Account& account);

// The process that holds most beyond what it is entitled to; null if none does.
Account* richest();

// What page-fault frequency goes by.
void scope_opened(Account& account);
void scope_faulted(Account& account);
// True if a share has shrunk.
bool tick_scope();

}  // namespace faultline::kernel::reclaim
