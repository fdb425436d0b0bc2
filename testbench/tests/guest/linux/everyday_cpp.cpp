// An ordinary C++ program: containers, streams, exceptions and floating point. With an argument it
// shows threads instead: std::thread, pthreads and what they wait on.
#include <pthread.h>

#include <atomic>
#include <cmath>
#include <condition_variable>
#include <iomanip>
#include <iostream>
#include <map>
#include <mutex>
#include <numeric>
#include <stdexcept>
#include <thread>
#include <vector>

namespace {

void containers() {
  std::map<std::string, std::vector<double>> series;
  for (int i = 0; i < 120; ++i) {
    std::vector<double>& values = series["series " + std::to_string(i * 37 % 120)];
    for (int j = 1; j <= 1500; ++j) values.push_back(std::sqrt(i + 1.0 / j));
  }
  int shown = 0;
  for (const auto& [name, values] : series) {
    const double sum = std::accumulate(values.begin(), values.end(), 0.0);
    if (shown++ % 12 == 0) std::cout << name << ": " << std::setprecision(17) << sum << '\n';
  }
  try {
    std::cout << series.at("absent").size();
  } catch (const std::out_of_range& error) {
    std::cout << "caught " << error.what() << '\n';
  }
}

thread_local double own_sum = 0;

void share_work() {
  std::mutex mutex;
  std::condition_variable turn_changed;
  int turn = 0;
  std::vector<long> counts(64 * 512);
  std::vector<std::thread> workers;
  workers.reserve(4);
  for (int id = 0; id < 4; ++id) {
    workers.emplace_back([&, id] {
      for (size_t i = 0; i < counts.size(); i += 64) {
        own_sum += std::log(static_cast<double>(i + id + 1));
        const std::lock_guard lock(mutex);
        const long before = counts[i];
        if (i % 2048 == 0) std::this_thread::yield();
        counts[i] = before + id + 1;
      }
      std::unique_lock lock(mutex);
      turn_changed.wait(lock, [&] { return turn == 3 - id; });
      std::cout << "thread " << id << ": " << std::setprecision(17) << own_sum << '\n';
      ++turn;
      turn_changed.notify_all();
    });
  }
  for (std::thread& worker : workers) worker.join();
  std::cout << "total " << std::accumulate(counts.begin(), counts.end(), 0L) << '\n';

  std::unique_lock lock(mutex);
  const bool woken =
      turn_changed.wait_for(lock, std::chrono::milliseconds(2), [] { return false; });
  std::cout << "woken " << woken << '\n';
}

// The spinner ends only if it is preempted, and the process only if the sleeper is killed.
void preempt_cancel_and_abandon() {
  std::atomic<bool> started = false;
  std::thread starter([&] { started = true; });
  while (!started) continue;
  starter.join();

  auto sleep = [](void*) -> void* {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  };
  pthread_t cancelled;
  void* result = nullptr;
  pthread_create(&cancelled, nullptr, sleep, nullptr);
  std::this_thread::sleep_for(std::chrono::milliseconds(1));
  pthread_cancel(cancelled);
  pthread_join(cancelled, &result);
  std::cout << "cancelled " << (result == PTHREAD_CANCELED) << '\n';
  std::thread(sleep, nullptr).detach();
}

}  // namespace

int main(int argc, char** /*argv*/) {
  if (argc == 1) {
    containers();
  } else {
    share_work();
    preempt_cancel_and_abandon();
  }
}
