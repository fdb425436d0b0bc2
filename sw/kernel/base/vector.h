// An array that grows, in a kernel where allocation can fail. It moves its items as bytes.
#pragma once

#include <string_view>
#include <utility>

#include "sw/kernel/memory/heap.h"

namespace faultline::kernel {

template <class T>
class Vector {
 public:
  constexpr Vector() = default;
  Vector(const Vector&) = delete;
  Vector& operator=(const Vector&) = delete;
  ~Vector() { clear(); }

  T* begin() const { return items_; }
  T* end() const { return items_ + size_; }
  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T& operator[](size_t index) const { return items_[index]; }

  // Makes sure that `more` items can be inserted.
  [[nodiscard]] bool make_room(size_t more) {
    if (size_ + more <= capacity_) return true;
    size_t capacity = size_t{1} << log2_ceiling(size_ + more);
    auto* items = static_cast<T*>(allocate(capacity * sizeof(T)));
    if (items == nullptr) return false;
    move(items, items_, size_);
    if (items_ != nullptr) release(items_, capacity_ * sizeof(T));
    items_ = items;
    capacity_ = capacity;
    return true;
  }

  // These two need room to have been made.
  T* insert(T* position, T item) {
    move(position + 1, position, end() - position);
    ++size_;
    return new (position) T(std::move(item));
  }
  void push_back(T item) { insert(end(), std::move(item)); }

  [[nodiscard]] bool append(const T* items, size_t count) {
    if (!make_room(count)) return false;
    for (size_t i = 0; i < count; ++i) new (items_ + size_ + i) T(items[i]);
    size_ += count;
    return true;
  }

  void erase(T* first, T* last) {
    for (T* item = first; item != last; ++item) item->~T();
    move(first, last, end() - last);
    size_ -= last - first;
  }

  // Gives the memory back too.
  void clear() {
    erase(begin(), end());
    if (items_ != nullptr) release(items_, capacity_ * sizeof(T));
    items_ = nullptr;
    capacity_ = 0;
  }

 private:
  static void move(void* to, const void* from, size_t count) {
    if (count != 0) __builtin_memmove(to, from, count * sizeof(T));
  }

  T* items_ = nullptr;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

struct Text : Vector<char> {
  std::string_view view() const { return {begin(), size()}; }
  [[nodiscard]] bool add(std::string_view more) { return append(more.data(), more.size()); }
};

}  // namespace faultline::kernel
