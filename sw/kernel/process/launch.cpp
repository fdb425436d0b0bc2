#include "sw/kernel/process/launch.h"

#include <sys/wait.h>

#include "sw/kernel/memory/loader.h"
#include "sw/kernel/process/process.h"

namespace faultline::kernel {
namespace {

const char* explain(int error) {
  switch (-error) {
    case ENOENT: return "its file is gone";
    case E2BIG: return "its arguments take over a quarter of kernel.stack_limit";
    case EIO: return "the disk cannot read it";
    case ENOMEM: return "it does not fit in memory or in the address space";
    default: return "it is not a static RV64 Linux program";
  }
}

Ref<File> open_path(std::string_view path, int flags) {
  Place place = look_up(root_folder(), path);
  if (!place.node) place.node = Node::make(Node::Kind::null, 0666);
  return place.node ? open_node(place.node, flags) : Ref<File>();
}

int load_program(const Launch& launch) {
  Descriptors& descriptors = current->process->descriptors;
  if (descriptors.put(0, {open_path(launch.input, O_RDONLY)}) < 0 ||
      descriptors.put(1, {open_path("/dev/stdout", O_WRONLY)}) < 0 ||
      descriptors.put(2, {open_path("/dev/stderr", O_WRONLY)}) < 0) {
    return -ENOMEM;
  }
  Place place = look_up(root_folder(), launch.program);
  return place.node ? execute(place.node, launch.command) : -ENOENT;
}

// The first thing that the process's thread does. Its a0 points to a Launch on the heap.
void begin_program() {
  constexpr int cannot_execute = 126;
  auto* launch = reinterpret_cast<Launch*>(current->registers.x[Registers::a0]);
  int error;
  uint64_t misses;
  do {
    misses = failed_allocations;
    error = load_program(*launch);
  } while (error == -ENOMEM && misses != failed_allocations &&
           survive_shortage(Step::no_kernel_memory));
  delete launch;
  if (error == 0 || current->killed) return;
  log(current->process->title().text(), " cannot start: ", explain(error));
  end_process(*current->process, error == -EIO ? SIGBUS : W_EXITCODE(cannot_execute, 0));
}

template <class Make>
auto* insist(Make make) {
  for (;; survive_shortage(Step::no_kernel_memory)) {
    if (auto* made = make()) return made;
  }
}

}  // namespace

void launch_program(const Launch& launch) {
  Thread& thread = *insist([] { return make_thread(begin_program); });
  thread.nice = static_cast<int>(launch.entry.nice);
  thread.registers.x[Registers::a0] =
      reinterpret_cast<uint64_t>(insist([&] { return new Launch(launch); }));
  Process& process = *insist([] { return new Process; });
  process.pid = process.group = process.family = take_id();
  process.launched = true;
  process.limits = highest_limits();
  process.folder = &root_folder();
  process.set_name(launch.program.substr(launch.program.rfind('/') + 1));
  start_process(process, thread);
}

}  // namespace faultline::kernel
