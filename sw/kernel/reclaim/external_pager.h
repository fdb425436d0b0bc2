// The kernel's side of the policy `user`: a thread that needs a victim asks the pager process, and
// sleeps until it answers. sw/abi/external_pager.h has the calls. The kernel takes the page loaded
// first when there is no pager, when it does not answer, and for the pager's own faults.
#pragma once

#include "sw/kernel/reclaim/account.h"

namespace faultline::kernel::reclaim {

bool pager_attached();
bool is_pager(const Account& account);

// False at once if a victim can be chosen now. Otherwise sleeps until the pager has answered.
bool consult_pager(Account& account);
// Account::choose, during which take_advice() gives the pager's answer once.
Frame* choose_with_advice(Account& account);
policy::Page* take_advice();

void pager_opened(const Account& account);
void pager_closing(const Account& account);

}  // namespace faultline::kernel::reclaim
