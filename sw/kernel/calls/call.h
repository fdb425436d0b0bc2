// System calls. Each file here has the calls of one theme, as functions of typed arguments that
// return what goes in a0: a result, or a negative errno.
//
// A call that fails with -ENOMEM because the kernel's own memory is short must have changed
// nothing. It is made again after pages have been evicted.
#pragma once

#include <sys/resource.h>
#include <sys/syscall.h>

#include <ctime>
#include <optional>
#include <type_traits>
#include <utility>

#include "sw/kernel/memory/user_memory.h"
#include "sw/kernel/process/process.h"

namespace faultline::kernel {

using Call = int64_t (*)(const uint64_t* arguments);

template <class T>
T argument_from(uint64_t value) {
  if constexpr (std::is_integral_v<T>) {
    return static_cast<T>(value);
  } else {
    return T{VirtAddr{value}};
  }
}

template <auto function>
constexpr Call call = [](const uint64_t* arguments) -> int64_t {
  return [&]<class Result, class... Parameters>(Result (*)(Parameters...)) {
    return [&]<size_t... index>(std::index_sequence<index...>) {
      return function(argument_from<Parameters>(arguments[index])...);
    }
    (std::index_sequence_for<Parameters...>{});
  }(function);
};

template <int64_t result>
constexpr Call constant = [](const uint64_t* /*arguments*/) { return result; };

// Each is null for a number that is not among its own.
Call memory_call(uint64_t number);
Call file_call(uint64_t number);
Call path_call(uint64_t number);
Call poll_call(uint64_t number);
Call process_call(uint64_t number);
Call job_call(uint64_t number);
Call signal_call(uint64_t number);
Call time_call(uint64_t number);
Call backing_store_call(uint64_t number);

void handle_system_call();
// At shutdown.
void release_backing_stores();

inline Process& this_process() { return *current->process; }
inline Descriptors& descriptors() { return this_process().descriptors; }
inline Process* process_or_this(uint32_t pid) {
  return pid == 0 ? &this_process() : find_process(pid);
}

// Reads a time and adds it to `base`; a null pointer is for ever. 0, -EFAULT or -EINVAL.
int read_deadline(UserPointer<timespec> time, Nanoseconds base, Nanoseconds& deadline);
rusage describe(const Spent& spent);
// Blocks `mask` in place of the thread's own signals until the call is over and a handler has run.
int block_during_call(UserPointer<SignalSet> mask, size_t size);

// A path from a program, and where it leads from the folder that `descriptor` names.
struct UserPath : Place {
  UserPath(int descriptor, VirtAddr address);
  // Its error, or -ENOENT if nothing has that name.
  int missing() const { return error != 0 ? error : node ? 0 : -ENOENT; }
  std::string_view view() const { return {text.begin(), text.empty() ? 0 : text.size() - 1}; }

  Text text;
};

}  // namespace faultline::kernel
