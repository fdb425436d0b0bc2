// A policy's record of one resident page, and the list that such records are kept in.
//
// The record lies inside the owner's entry for the frame, and means nothing until the page is given
// to a policy. So a policy allocates no memory, and frames that are never used cost it nothing.
#pragma once

#include <cstdint>

namespace faultline::policy {

// Every field belongs to the policy that holds the page.
struct Page {
  Page* previous;
  Page* next;
  uint64_t value;       // A count, an age or a time.
  uint64_t order : 56;  // Its place in the order of loading.
  uint64_t state : 8;   // Such as which list it is on.
};

// A ring, so that a clock's hand is its front and moves without relinking.
class PageList {
 public:
  // The list must not change during a pass.
  struct Iterator {
    Page* page;
    uint64_t left;

    Page& operator*() const { return *page; }
    void operator++() { *this = {page->next, left - 1}; }
    bool operator!=(const Iterator& other) const { return left != other.left; }
  };

  Iterator begin() const { return {front_, size_}; }
  Iterator end() const { return {nullptr, 0}; }
  bool empty() const { return size_ == 0; }
  uint64_t size() const { return size_; }
  Page& front() const { return *front_; }
  // For a pass that changes the list. Null past the end.
  Page* first() const { return empty() ? nullptr : front_; }
  Page* after(const Page& page) const { return page.next == front_ ? nullptr : page.next; }

  void push_back(Page& page) {
    if (size_++ == 0) {
      front_ = page.previous = page.next = &page;
      return;
    }
    page.previous = front_->previous;
    page.next = front_;
    page.previous->next = front_->previous = &page;
  }
  void remove(Page& page) {
    --size_;
    page.previous->next = page.next;
    page.next->previous = page.previous;
    if (front_ == &page) front_ = page.next;
  }
  Page& pop_front() {
    Page& page = front();
    remove(page);
    return page;
  }
  // Makes the front page the back one, and returns it.
  Page& rotate() {
    Page& page = front();
    front_ = page.next;
    return page;
  }

  // By value, then by order.
  void sort() {
    if (size_ < 2) return;
    PageList left;
    while (left.size() < size()) left.push_back(pop_front());
    PageList right = *this;
    left.sort();
    right.sort();
    *this = {};
    while (!left.empty() || !right.empty()) {
      const bool from_right =
          left.empty() || (!right.empty() && precedes(right.front(), left.front()));
      push_back((from_right ? right : left).pop_front());
    }
  }

 private:
  static bool precedes(const Page& a, const Page& b) {
    return a.value != b.value ? a.value < b.value : a.order < b.order;
  }

  Page* front_ = nullptr;
  uint64_t size_ = 0;
};

// Several lists of one policy. A page's state is the number of the list that it is on.
template <unsigned count, class List = PageList>
class PageLists {
 public:
  List& operator[](unsigned number) { return lists_[number]; }

  void push_back(unsigned number, Page& page) {
    page.state = number;
    lists_[number].push_back(page);
  }
  void remove(Page& page) { lists_[page.state].remove(page); }
  void move_to(unsigned number, Page& page) {
    remove(page);
    push_back(number, page);
  }
  void move_all(unsigned from, unsigned to) {
    while (!lists_[from].empty()) move_to(to, lists_[from].front());
  }

 private:
  List lists_[count];
};

}  // namespace faultline::policy
