// Counted references to objects that keep their own count.
#pragma once

#include <cstdint>
#include <utility>

namespace faultline::kernel {

struct Counted {
  uint32_t references = 0;
};

template <class T>
class Ref {
 public:
  constexpr Ref() = default;
  Ref(T* object) : object_(object) {
    if (object_) ++object_->references;
  }
  Ref(const Ref& other) : Ref(other.object_) {}
  Ref(Ref&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Ref& operator=(Ref other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Ref() {
    if (object_ && --object_->references == 0) destroy(object_);
  }

  T* get() const { return object_; }
  T* operator->() const { return object_; }
  T& operator*() const { return *object_; }
  explicit operator bool() const { return object_ != nullptr; }

 private:
  [[gnu::noinline]] static void destroy(T* object) { delete object; }

  T* object_ = nullptr;
};

// A global that is never destroyed, so that the compiler registers no destructor for it. It starts
// as all zeros.
template <class T>
struct Permanent {
  T* operator->() { return reinterpret_cast<T*>(bytes); }
  T& operator*() { return *operator->(); }

  alignas(T) unsigned char bytes[sizeof(T)] = {};
};

}  // namespace faultline::kernel
