// Policies that keep pages in the order of loading.
#include "sw/policy/policy.h"

namespace faultline::policy {
namespace {

class Fifo final : public ListPolicy {
 public:
  using ListPolicy::ListPolicy;
  Page* choose() override { return first_evictable(pages_); }
};

}  // namespace

Policy& make_fifo(Slot& slot) { return slot.make<Fifo>(); }

}  // namespace faultline::policy
