#include "sw/kernel/base/sparse_array.h"

#include <algorithm>

#include "sw/kernel/memory/heap.h"

namespace faultline::kernel {

SparseWords::Node* SparseWords::find_leaf(uint64_t key) const {
  Node* node = covers(key) ? root_ : nullptr;
  for (unsigned level = levels_; node != nullptr && --level > 0;) {
    node = node->child(index_at(key, level));
  }
  cached_ = key >> node_bits;
  return cached_leaf_ = node;
}

SparseWords::Node* SparseWords::make_leaf(uint64_t key) {
  while (!covers(key)) {
    Node* above = new Node;
    if (above == nullptr) return nullptr;
    if (root_ != nullptr) {
      above->present = 1;
      above->slots[0] = reinterpret_cast<uint64_t>(root_);
      ++levels_;
    } else {
      for (levels_ = 1; key >> levels_ * node_bits != 0;) ++levels_;
    }
    root_ = above;
  }
  Node* node = root_;
  for (unsigned level = levels_ - 1; level > 0; --level) {
    unsigned index = index_at(key, level);
    if (node->child(index) == nullptr) {
      node->slots[index] = reinterpret_cast<uint64_t>(new Node);
      if (node->child(index) == nullptr) {
        prune(key);
        return nullptr;
      }
      node->present |= uint64_t{1} << index;
    }
    node = node->child(index);
  }
  cached_ = key >> node_bits;
  return cached_leaf_ = node;
}

bool SparseWords::set(uint64_t key, uint64_t value) {
  Node* leaf = key >> node_bits == cached_ ? cached_leaf_ : nullptr;
  if (leaf == nullptr) leaf = make_leaf(key);
  if (leaf == nullptr) return false;
  uint64_t& slot = leaf->slots[key % node_size];
  if (slot == 0) ++size_;
  slot = value;
  leaf->present |= uint64_t{1} << key % node_size;
  return true;
}

void SparseWords::erase(uint64_t key) {
  if (get(key) == 0) return;
  --size_;
  cached_leaf_->slots[key % node_size] = 0;
  cached_leaf_->present &= ~(uint64_t{1} << key % node_size);
  if (cached_leaf_->present == 0) prune(key);
}

// Frees the empty nodes on the way to `key`.
void SparseWords::prune(uint64_t key) {
  if (prune(*root_, levels_ - 1, key)) root_ = nullptr;
  find_leaf(key);
}

bool SparseWords::prune(Node& node, unsigned level, uint64_t key) {
  unsigned index = index_at(key, level);
  if (level > 0 && node.child(index) != nullptr && prune(*node.child(index), level - 1, key)) {
    node.slots[index] = 0;
    node.present &= ~(uint64_t{1} << index);
  }
  if (node.present != 0) return false;
  delete &node;
  return true;
}

void SparseWords::clear() {
  for (uint64_t key = 0; size_ != 0; erase(key)) key = next(key, ~uint64_t{0});
}

uint64_t SparseWords::next(uint64_t from, uint64_t end) const {
  if (from < end && get(from) != 0) return from;
  while (from < end && covers(from)) {
    const Node* node = root_;
    for (unsigned level = levels_ - 1;; --level) {
      uint64_t span = uint64_t{1} << level * node_bits;
      uint64_t ahead = node->present >> index_at(from, level);
      if (ahead == 0) {
        from = round_down(from, span * node_size) + span * node_size;
        break;
      }
      if (ahead % 2 == 0) from = round_down(from, span) + __builtin_ctzll(ahead) * span;
      if (level == 0) return std::min(from, end);
      node = node->child(index_at(from, level));
    }
  }
  return end;
}

}  // namespace faultline::kernel
