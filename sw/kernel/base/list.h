// A doubly linked list of objects that hold their own links. All zeros is an empty list.
#pragma once

namespace faultline::kernel {

template <class T>
struct Link {
  T* previous = nullptr;
  T* next = nullptr;
};

template <class T, Link<T> T::*link>
class List {
 public:
  // Reads one item ahead, so the current item may be removed.
  class Iterator {
   public:
    explicit Iterator(T* item) : item_(item), next_(item ? next(*item) : nullptr) {}
    T& operator*() const { return *item_; }
    Iterator& operator++() { return *this = Iterator(next_); }
    bool operator==(const Iterator& other) const { return item_ == other.item_; }

   private:
    T* item_;
    T* next_;
  };

  Iterator begin() const { return Iterator(first_); }
  Iterator end() const { return Iterator(nullptr); }
  bool empty() const { return first_ == nullptr; }
  T* first() const { return first_; }
  T* last() const { return last_; }
  static T* next(const T& item) { return (item.*link).next; }
  static T* previous(const T& item) { return (item.*link).previous; }

  // A null `position` is the end.
  void insert_before(T* position, T& item) {
    T*& back = position ? (position->*link).previous : last_;
    item.*link = {back, position};
    (back ? (back->*link).next : first_) = &item;
    back = &item;
  }
  void push_back(T& item) { insert_before(nullptr, item); }
  void push_front(T& item) { insert_before(first_, item); }

  void remove(T& item) {
    auto [before, after] = item.*link;
    (before ? (before->*link).next : first_) = after;
    (after ? (after->*link).previous : last_) = before;
  }
  T* pop_front() {
    T* item = first_;
    if (item) remove(*item);
    return item;
  }

 private:
  T* first_ = nullptr;
  T* last_ = nullptr;
};

}  // namespace faultline::kernel
