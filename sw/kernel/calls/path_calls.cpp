// The calls that take a path.
#include <linux/memfd.h>
#include <unistd.h>

#include <algorithm>

#include "sw/abi/disk_format.h"
#include "sw/kernel/calls/call.h"

namespace faultline::kernel {
namespace {

constexpr std::string_view own_program = "/proc/self/exe";

int create(UserPath& path, Node::Kind kind, uint32_t mode) {
  if (heap_is_crowded()) return -ENOSPC;
  Ref<Node> node = Node::make(kind, mode & ~this_process().umask & 07777);
  if (!node || !path.folder->adopt(*node, path.name)) return -ENOMEM;
  if (node->store) node->store->changed = true;
  path.node = node;
  return 0;
}

int open_at(int folder, VirtAddr address, int flags, uint32_t mode) {
  constexpr int kept_flags = O_ACCMODE | O_APPEND | O_NONBLOCK | O_DIRECT | O_SYNC;
  UserPath path(folder, address);
  if (path.error != 0) return path.error;
  if ((flags & O_TMPFILE) == O_TMPFILE) return -EOPNOTSUPP;
  bool creates = !path.node;
  if (creates && (flags & O_CREAT) == 0) return -ENOENT;
  if (creates && path.view().ends_with('/')) return -EISDIR;
  if (!creates && (flags & O_CREAT) != 0 && (flags & O_EXCL) != 0) return -EEXIST;
  if (int error = creates ? create(path, Node::Kind::regular, mode) : 0) return error;

  Node& node = *path.node;
  if (node.is_folder() && (flags & (O_ACCMODE | O_CREAT | O_TRUNC)) != 0) return -EISDIR;
  if (!node.is_folder() && !creates && (flags & O_DIRECTORY) != 0) return -ENOTDIR;
  int descriptor =
      descriptors().add({open_node(path.node, flags & kept_flags), (flags & O_CLOEXEC) != 0});
  if (descriptor < 0 && creates) node.unlink();
  if (descriptor >= 0 && node.store && (flags & O_TRUNC) != 0) node.store->resize(0);
  return descriptor;
}

int create_nameless(VirtAddr name, unsigned flags) {
  Text text;
  if (int error = append_user_string(text, name, 250)) return error == -EFAULT ? error : -EINVAL;
  if ((flags & ~(MFD_CLOEXEC | MFD_ALLOW_SEALING)) != 0) return -EINVAL;
  Ref<Node> node = Node::make(Node::Kind::regular, 0777);
  if (!node) return -ENOMEM;
  return descriptors().add({open_node(node, O_RDWR), (flags & MFD_CLOEXEC) != 0});
}

int make_folder(int folder, VirtAddr address, uint32_t mode) {
  UserPath path(folder, address);
  if (path.error != 0) return path.error;
  return path.node ? -EEXIST : create(path, Node::Kind::folder, mode);
}

int check_removal(const UserPath& path, bool as_folder) {
  const Node& node = *path.node;
  if (node.is_folder() != as_folder) return as_folder ? -ENOTDIR : -EISDIR;
  if (!path.folder) return path.name == "." ? -EINVAL : path.name == ".." ? -ENOTEMPTY : -EBUSY;
  if (!node.children.empty()) return -ENOTEMPTY;
  return node.permanent ? -EACCES : 0;
}

int unlink_at(int folder, VirtAddr address, int flags) {
  if ((flags & ~AT_REMOVEDIR) != 0) return -EINVAL;
  UserPath path(folder, address);
  if (int error = path.missing()) return error;
  if (int error = check_removal(path, flags != 0)) return error;
  path.node->unlink();
  return 0;
}

int rename_at(int old_folder, VirtAddr old_address, int new_folder, VirtAddr new_address,
              unsigned flags) {
  constexpr unsigned no_replace = 1;
  if ((flags & ~no_replace) != 0) return -EINVAL;
  UserPath from(old_folder, old_address);
  UserPath to(new_folder, new_address);
  if (int error = from.missing()) return error;
  if (to.error != 0) return to.error;
  if (!from.folder || !to.folder) return -EBUSY;
  // Reading the second path may have slept.
  if (from.node->parent != from.folder.get()) return -ENOENT;
  if (from.node->permanent) return -EACCES;
  if (to.node && flags != 0) return -EEXIST;
  if (to.node.get() == from.node.get()) return 0;
  if (to.folder->is_within(*from.node)) return -EINVAL;
  if (int error = to.node ? check_removal(to, from.node->is_folder()) : 0) return error;
  if (!to.folder->adopt(*from.node, to.name)) return -ENOMEM;
  if (to.node) to.node->unlink();
  for (Node* moved = from.node.get(); moved != nullptr && moved->is_within(*from.node);
       moved = next_in_tree(*moved)) {
    if (moved->store) moved->store->changed = true;
  }
  return 0;
}

int status_at(int folder, VirtAddr address, UserPointer<struct stat> status, int flags) {
  if ((flags & ~(AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT)) != 0) return -EINVAL;
  UserPath path(folder, address);
  if (path.text.size() == 1 && (flags & AT_EMPTY_PATH) != 0) {
    if (folder == AT_FDCWD) return status.give(this_process().folder->status());
    Ref<File> file = descriptors().file(folder);
    return file ? status.give(file->status()) : -EBADF;
  }
  int error = path.missing();
  return error != 0 ? error : status.give(path.node->status());
}

int check_access(int folder, VirtAddr address, int mode) {
  if ((mode & ~(R_OK | W_OK | X_OK)) != 0) return -EINVAL;
  UserPath path(folder, address);
  if (int error = path.missing()) return error;
  return (mode & X_OK) != 0 && (path.node->mode & 0111) == 0 ? -EACCES : 0;
}

int change_mode_at(int folder, VirtAddr address, uint32_t mode) {
  UserPath path(folder, address);
  if (path.missing() == 0) path.node->mode = mode & 07777;
  return path.missing();
}

int change_mode(int descriptor, uint32_t mode) {
  Ref<File> file = descriptors().file(descriptor);
  if (file && file->node) file->node->mode = mode & 07777;
  return file ? 0 : -EBADF;
}

int resize_path(VirtAddr address, int64_t size) {
  if (size < 0) return -EINVAL;
  UserPath path(AT_FDCWD, address);
  if (int error = path.missing()) return error;
  if (path.node->store) return resize_within_limit(*path.node->store, size);
  return path.node->is_folder() ? -EISDIR : -EINVAL;
}

int64_t read_link(int folder, VirtAddr address, VirtAddr to, int size) {
  if (size <= 0) return -EINVAL;
  UserPath path(folder, address);
  if (int error = path.missing()) return error;
  if (path.view() != own_program) return -EINVAL;
  Text target;
  if (!path.node->add_path_to(target)) return -ENOMEM;
  size_t length = std::min<size_t>(size, target.size());
  return copy_to_user(to, target.begin(), length) ? static_cast<int64_t>(length) : -EFAULT;
}

int enter(const Ref<Node>& node) {
  if (!node || !node->is_folder()) return -ENOTDIR;
  this_process().folder = node;
  return 0;
}

int change_folder(VirtAddr address) {
  UserPath path(AT_FDCWD, address);
  int error = path.missing();
  return error != 0 ? error : enter(path.node);
}

int change_to_open_folder(int descriptor) {
  Ref<File> file = descriptors().file(descriptor);
  return file ? enter(file->node) : -EBADF;
}

int64_t working_folder(VirtAddr to, size_t size) {
  if (!this_process().folder->is_within(root_folder())) return -ENOENT;
  Text path;
  if (!this_process().folder->add_path_to(path) || !path.append("", 1)) return -ENOMEM;
  if (path.size() > size) return -ERANGE;
  return copy_to_user(to, path.begin(), path.size()) ? static_cast<int64_t>(path.size()) : -EFAULT;
}

uint32_t set_umask(uint32_t mask) { return std::exchange(this_process().umask, mask & 0777); }

}  // namespace

UserPath::UserPath(int descriptor, VirtAddr address) {
  error = append_user_string(text, address, disk_format::longest_path + 1);
  if (error != 0) return;
  Ref<Node> start = this_process().folder;
  if (descriptor != AT_FDCWD && !view().starts_with('/') && !view().empty()) {
    Ref<File> file = descriptors().file(descriptor);
    error = !file ? -EBADF : !file->node ? -ENOTDIR : 0;
    if (error != 0) return;
    start = file->node;
  }
  if (view() == own_program) {
    node = this_process().program;
  } else {
    static_cast<Place&>(*this) = look_up(*start, view());
  }
}

Call path_call(uint64_t number) {
  switch (number) {
    case SYS_openat: return call<open_at>;
    case SYS_memfd_create: return call<create_nameless>;
    case SYS_mkdirat: return call<make_folder>;
    case SYS_unlinkat: return call<unlink_at>;
    case SYS_renameat2: return call<rename_at>;
    case SYS_newfstatat: return call<status_at>;
    case SYS_faccessat:
    case SYS_faccessat2: return call<check_access>;
    case SYS_fchmodat: return call<change_mode_at>;
    case SYS_fchmod: return call<change_mode>;
    case SYS_truncate: return call<resize_path>;
    case SYS_readlinkat: return call<read_link>;
    case SYS_chdir: return call<change_folder>;
    case SYS_fchdir: return call<change_to_open_folder>;
    case SYS_getcwd: return call<working_folder>;
    case SYS_umask: return call<set_umask>;
    default: return nullptr;
  }
}

}  // namespace faultline::kernel
