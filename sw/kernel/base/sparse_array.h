// A huge array of words, nearly all of them zero, as a radix tree that holds only the others.
#pragma once

#include "sw/kernel/base/types.h"

namespace faultline::kernel {

class SparseWords {
 public:
  static constexpr unsigned node_bits = 6;
  static constexpr uint64_t node_size = 1 << node_bits;

  constexpr SparseWords() = default;
  SparseWords(const SparseWords&) = delete;
  SparseWords& operator=(const SparseWords&) = delete;
  ~SparseWords() { clear(); }

  uint64_t get(uint64_t key) const {
    Node* leaf = key >> node_bits == cached_ ? cached_leaf_ : find_leaf(key);
    return leaf != nullptr ? leaf->slots[key % node_size] : 0;
  }
  // `value` is not zero. False when there is no memory, which cannot happen if the key is present.
  [[nodiscard]] bool set(uint64_t key, uint64_t value);
  void erase(uint64_t key);
  void clear();

  // The first key in [from, end) that is present, or `end`.
  uint64_t next(uint64_t from, uint64_t end) const;
  uint64_t size() const { return size_; }

 private:
  struct Node {
    uint64_t present = 0;
    uint64_t slots[node_size] = {};

    Node* child(unsigned index) const { return reinterpret_cast<Node*>(slots[index]); }
  };

  static unsigned index_at(uint64_t key, unsigned level) {
    return key >> level * node_bits & (node_size - 1);
  }
  bool covers(uint64_t key) const { return root_ != nullptr && key >> levels_ * node_bits == 0; }
  Node* find_leaf(uint64_t key) const;
  Node* make_leaf(uint64_t key);
  void prune(uint64_t key);
  static bool prune(Node& node, unsigned level, uint64_t key);

  Node* root_ = nullptr;
  unsigned levels_ = 0;
  uint64_t size_ = 0;
  mutable uint64_t cached_ = 0;  // The number of the leaf below, which is null if it is absent.
  mutable Node* cached_leaf_ = nullptr;
};

// The same, of pointers.
template <class T>
class SparseArray : public SparseWords {
 public:
  T* get(uint64_t key) const { return reinterpret_cast<T*>(SparseWords::get(key)); }
  [[nodiscard]] bool set(uint64_t key, T* value) {
    return SparseWords::set(key, reinterpret_cast<uint64_t>(value));
  }

  // Calls visit(key, item) for each item in [from, end), in order. It may change the array.
  template <class Visit>
  void for_each(uint64_t from, uint64_t end, Visit visit) const {
    for (uint64_t key = next(from, end); key < end; key = next(key + 1, end)) visit(key, *get(key));
  }
};

}  // namespace faultline::kernel
