// Every attachment, in the order of attaching. X(name) is
// `std::unique_ptr<Attachment> name_attachment()`.
#pragma once

#include "testbench/run/attachment.h"

// clang-format off
#define FAULTLINE_ATTACHMENTS(X) \
  X(kernel) \
  X(boot) \
  X(gdb) \
  X(log) \
  X(record) \
  X(intervals) \
  X(waves) \
  X(rtl)
// clang-format on

namespace faultline {

#define FAULTLINE_DECLARE_ATTACHMENT(name) std::unique_ptr<Attachment> name##_attachment();
FAULTLINE_ATTACHMENTS(FAULTLINE_DECLARE_ATTACHMENT)
#undef FAULTLINE_DECLARE_ATTACHMENT

}  // namespace faultline
