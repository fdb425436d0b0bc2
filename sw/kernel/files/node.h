// The tree of names. It lives in memory: the disk only holds the files' bytes. There are no links,
// owners or times, and ".." at the root stays there.
#pragma once

#include <sys/stat.h>

#include "sw/kernel/memory/store.h"

namespace faultline::kernel {

enum class FileLock : uint8_t { shared, exclusive };

struct Node : Counted {
  enum class Kind : uint8_t { folder, regular, null, zero, random, output, error, maps };

  // Null if there is no memory.
  static Ref<Node> make(Kind kind, uint32_t mode, Ref<Store> store = {});

  bool is_folder() const { return kind == Kind::folder; }
  bool is_within(const Node& ancestor) const;
  Node* child(std::string_view child_name) const;
  // Makes `node` a child, taking it from where it was. False if there is no memory.
  [[nodiscard]] bool adopt(Node& node, std::string_view child_name);
  void unlink();
  // Adds its absolute path to `text`.
  [[nodiscard]] bool add_path_to(Text& text) const;
  struct stat status() const;

  Kind kind = Kind::folder;
  bool permanent = false;  // Every process relies on it, so it cannot be removed or renamed.
  FileLock lock = FileLock::shared;  // What its lockers hold.
  uint32_t lockers = 0;              // Open files that have locked it with flock.
  uint32_t mode = 0;
  uint64_t inode = 0;
  Text name;
  Ref<Store> store;        // Of a regular file.
  Node* parent = nullptr;  // Which holds a reference. Null for the root, and once unlinked.
  uint64_t position = 0;   // Grows along the parent's list, for getdents.
  Link<Node> sibling;
  List<Node, &Node::sibling> children;
};

// Makes /, /tmp, /dev and /proc.
[[nodiscard]] bool start_tree();
// Unlinks everything.
void end_tree();
Node& root_folder();
// The node after `node` in a walk of the whole tree, parents first; null after the last.
Node* next_in_tree(const Node& node);
// Writes back every file in the tree. 0 or a negative errno. Sleeps.
int flush_tree();

// Where a path leads.
struct Place {
  int error = 0;
  Ref<Node> folder = {};  // That holds, or would hold, its last name.
  std::string_view name = {};
  Ref<Node> node = {};  // Null if there is nothing of that name.
};
Place look_up(Node& start, std::string_view path);

// For the boot: adds a file and the folders above it.
[[nodiscard]] bool add_packed_file(std::string_view path, Ref<Store> store);

}  // namespace faultline::kernel
