#include "sw/kernel/files/node.h"

#include <algorithm>
#include <cerrno>

#include "sw/abi/disk_format.h"

namespace faultline::kernel {
namespace {

constinit Permanent<Ref<Node>> root;
constinit uint64_t serial = 0;

Node* add(Node* folder, std::string_view name, Node::Kind kind, Ref<Store> store = {}) {
  if (folder == nullptr) return nullptr;
  bool runs = kind == Node::Kind::folder || kind == Node::Kind::regular;
  Ref<Node> node = Node::make(kind, runs ? 0755 : 0666, std::move(store));
  return node && folder->adopt(*node, name) ? node.get() : nullptr;
}

// Linux's, which the C library's daemon() insists on.
dev_t device_number(Node::Kind kind) {
  constexpr dev_t memory_devices = 1 << 8;
  switch (kind) {
    case Node::Kind::null: return memory_devices | 3;
    case Node::Kind::zero: return memory_devices | 5;
    case Node::Kind::random: return memory_devices | 8;
    default: return 0;
  }
}

// Takes the next name off the front of a path; empty at its end.
std::string_view take_name(std::string_view& path) {
  path.remove_prefix(std::min(path.find_first_not_of('/'), path.size()));
  std::string_view name = path.substr(0, path.find('/'));
  path.remove_prefix(name.size());
  return name;
}

}  // namespace

Ref<Node> Node::make(Kind kind, uint32_t mode, Ref<Store> store) {
  if (kind == Kind::regular && !store) store = new Store(Store::Kind::file, 0);
  Ref<Node> node = new Node;
  if (!node || (kind == Kind::regular && !store)) return {};
  node->kind = kind;
  node->mode = mode;
  node->inode = ++serial;
  if (store) store->inode = node->inode;
  node->store = std::move(store);
  return node;
}

bool Node::is_within(const Node& ancestor) const {
  const Node* node = this;
  while (node != nullptr && node != &ancestor) node = node->parent;
  return node != nullptr;
}

Node* Node::child(std::string_view child_name) const {
  for (Node& node : children) {
    if (node.name.view() == child_name) return &node;
  }
  return nullptr;
}

bool Node::adopt(Node& node, std::string_view child_name) {
  if (!node.name.make_room(child_name.size())) return false;
  node.name.erase(node.name.begin(), node.name.end());
  static_cast<void>(node.name.add(child_name));
  if (node.parent != nullptr) {
    node.parent->children.remove(node);
  } else {
    ++node.references;
  }
  node.parent = this;
  node.position = ++serial;
  children.push_back(node);
  if (node.store) {
    node.store->path.clear();
    static_cast<void>(node.add_path_to(node.store->path));
  }
  return true;
}

void Node::unlink() {
  Ref<Node> last_moment = this;
  std::exchange(parent, nullptr)->children.remove(*this);
  --references;
}

bool Node::add_path_to(Text& text) const {
  if (parent == nullptr) return text.add("/") && text.add(name.view());
  // Backwards from here, and then turned round.
  size_t start = text.size();
  for (const Node* node = this; node->parent != nullptr; node = node->parent) {
    if (!text.add("/") || !text.add(node->name.view())) return false;
    std::reverse(text.end() - node->name.size() - 1, text.end());
  }
  std::reverse(text.begin() + start, text.end());
  return true;
}

struct stat Node::status() const {
  uint32_t type = is_folder() ? S_IFDIR : store || kind == Kind::maps ? S_IFREG : S_IFCHR;
  struct stat status = {};
  status.st_dev = 1;
  status.st_ino = inode;
  status.st_rdev = device_number(kind);
  status.st_mode = type | mode;
  status.st_nlink = is_within(root_folder()) ? 1 : 0;
  status.st_size = store ? static_cast<off_t>(store->size()) : 0;
  status.st_blksize = 4096;
  status.st_blocks = (status.st_size + 511) / 512;
  return status;
}

bool start_tree() {
  using enum Node::Kind;
  *root = Node::make(folder, 0755);
  Node* devices = add(root->get(), "dev", folder);
  bool made = add(devices, "null", null) && add(devices, "zero", zero) &&
              add(devices, "random", random) && add(devices, "urandom", random) &&
              add(devices, "stdout", output) && add(devices, "stderr", error) &&
              add(devices, "shm", folder) &&
              add(add(add(root->get(), "proc", folder), "self", folder), "maps", maps);
  for (Node* node = root->get(); node != nullptr; node = next_in_tree(*node))
    node->permanent = true;
  return made && add(root->get(), "tmp", folder);
}

void end_tree() {
  for (Node* node = root->get(); node != nullptr;) {
    if (!node->children.empty()) {
      node = node->children.first();
    } else if (Node* leaf = std::exchange(node, node->parent); node != nullptr) {
      leaf->unlink();
    }
  }
  *root = {};
}

Node& root_folder() { return **root; }

Node* next_in_tree(const Node& node) {
  if (!node.children.empty()) return node.children.first();
  for (const Node* above = &node; above->parent != nullptr; above = above->parent) {
    if (above->sibling.next != nullptr) return above->sibling.next;
  }
  return nullptr;
}

// The files are listed first, because the tree may change while one is written.
int flush_tree() {
  Vector<Ref<Store>> stores;
  for (const Node* node = root->get(); node != nullptr; node = next_in_tree(*node)) {
    if (node->store && node->store->changed && !stores.append(&node->store, 1)) return -ENOMEM;
  }
  int error = 0;
  for (const Ref<Store>& store : stores) error = std::min(error, store->flush());
  return error;
}

Place look_up(Node& start, std::string_view path) {
  if (path.empty()) return {-ENOENT};
  bool wants_folder = path.ends_with('/');
  Place place{.node = path.starts_with('/') ? root->get() : &start};
  for (std::string_view name = take_name(path); !name.empty(); name = take_name(path)) {
    if (!place.node) return {-ENOENT};
    if (!place.node->is_folder()) return {-ENOTDIR};
    if (name.size() > disk_format::longest_name) return {-ENAMETOOLONG};
    Node& folder = *place.node;
    if (folder.parent == nullptr && &folder != root->get()) return {-ENOENT};
    if (name == "." || name == "..") {
      place = {.name = name, .node = name == ".." && folder.parent ? folder.parent : &folder};
    } else {
      place = {.folder = &folder, .name = name, .node = folder.child(name)};
    }
  }
  if (wants_folder && place.node && !place.node->is_folder()) return {-ENOTDIR};
  return place;
}

bool add_packed_file(std::string_view path, Ref<Store> store) {
  Node* folder = root->get();
  std::string_view name = take_name(path);
  for (; folder != nullptr && !path.empty(); name = take_name(path)) {
    Node* next = folder->child(name);
    folder = next != nullptr ? next : add(folder, name, Node::Kind::folder);
  }
  return store && add(folder, name, Node::Kind::regular, std::move(store)) != nullptr;
}

}  // namespace faultline::kernel
