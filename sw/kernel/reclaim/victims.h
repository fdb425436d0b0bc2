// One step towards a free frame: the scope says whose page goes, and that account's policy which.
#pragma once

#include "sw/kernel/reclaim/account.h"
#include "sw/kernel/reclaim/reclaim.h"

namespace faultline::kernel::reclaim {

// Whether a step may sleep: for a dirty victim's write, or for the external pager's answer.
enum class Sleep : bool { never, allowed };

// Each is false if it could do nothing now. After true, any account but the caller's may be gone.
bool give_up_page(Account& account, Sleep sleep);
// `asker` may be null.
bool step_towards_free_frame(Account* asker, Sleep sleep);

// make_room(), for several frames at once.
Room make_room_for(Account& account, uint64_t frames);

// Pages that have been evicted to make room for others, and pages that have come back.
inline constinit uint64_t replacements = 0;
inline constinit uint64_t refaults = 0;

}  // namespace faultline::kernel::reclaim
