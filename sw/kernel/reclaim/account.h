// Whose each pageable frame is, and the policy that orders it.
//
// A frame belongs to the process that asked for its page, shared or not. When that process ends it
// passes to another that maps it, or else to the commons.
#pragma once

#include "sw/kernel/memory/frame.h"
#include "sw/kernel/reclaim/working_set.h"
#include "sw/policy/policy.h"

namespace faultline::kernel::reclaim {

using FrameList = List<FrameRecord, &FrameRecord::link>;

inline Frame& frame_of(FrameRecord& record) { return reinterpret_cast<Frame&>(record); }
inline Frame& frame_of(policy::Page& page) { return reinterpret_cast<Frame&>(page); }

// The resident pages of a process that load control has swapped out, to be read back together.
struct Snapshot {
  VirtAddr* addresses = nullptr;
  uint64_t size = 0;
  uint64_t capacity = 0;
};

struct Account {
  explicit Account(AddressSpace* owner);

  // Its policy's victim, or null.
  Frame* choose();
  // Whether one of its frames is on its way to or from the disk, and so evictable soon.
  bool in_transfer() const;
  Nanoseconds virtual_time() const;

  AddressSpace* space;  // Null for the commons.
  Link<Account> link;
  FrameList frames;
  uint64_t resident = 0;
  uint64_t reported_resident = 0;

  policy::Slot slot;
  policy::Policy* policy = nullptr;  // Under the global scope, that of the commons.

  WorkingSet working_set;
  Nanoseconds sampled_at = 0;  // This and the next are in its virtual time.
  Nanoseconds faulted_at = 0;
  uint64_t pff_share = 0;

  bool active = true;  // It ran in the latest period of load control.
  bool swapped_out = false;
  Nanoseconds reviewed_at = 0;  // In its virtual time.
  Nanoseconds moved_at = 0;     // When it arrived, or was last swapped in or out.
  Snapshot snapshot;
};

inline constinit Account* commons = nullptr;
inline constinit List<Account, &Account::link> accounts;  // Of processes, the oldest first.

Account& account_of(AddressSpace* space);

void start_accounts();
// Null if there is no memory for it.
Account* open_account(AddressSpace& space);
void close_account(Account& account);

// The frame joins the account and its policy as a page just loaded, or leaves both.
void enrol(Frame& frame, Account& account);
void withdraw(Frame& frame);
// It keeps its place in the policy if both accounts have the same.
void transfer(Frame& frame, Account& to);

// The page has been used, though no R bit in a page table may say so.
void note_use(Frame& frame);
// Reports the account's resident set, if that has changed.
void report_resident_set(Account& account);

const policy::Kind& policy_kind();
// Hands every page, in the order of loading, to a new policy.
void change_policy(const policy::Kind& kind);

bool samples_working_sets();
void tick_accounts();

}  // namespace faultline::kernel::reclaim
