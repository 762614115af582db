#include "base/workers.hpp"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <vector>

#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#endif

namespace octo {
namespace {

constexpr std::chrono::milliseconds kPollInterval{100};
constexpr std::chrono::microseconds kSpin{500};
struct Stopped {};

// Linux may queue a new thread behind its creator, and leave it there for longer than a pass takes
// while another core is idle. Barring this core for a moment moves it, and leaves it unpinned.
void move_off_this_core([[maybe_unused]] std::thread& helper) {
#ifdef __linux__
  cpu_set_t allowed;
  const int core = sched_getcpu();
  if (core < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
  cpu_set_t others = allowed;
  CPU_CLR(core, &others);
  if (pthread_setaffinity_np(helper.native_handle(), sizeof others, &others) == 0)
    pthread_setaffinity_np(helper.native_handle(), sizeof allowed, &allowed);
#endif
}

}  // namespace

Workers::Workers(int threads, std::function<void(std::size_t)> poll)
    : threads_(std::max(threads, 1)), poll_(std::move(poll)) {}

void Workers::checkpoint() {
  if (stopping_.load(std::memory_order_relaxed)) throw Stopped{};
  if (!poll_ || std::this_thread::get_id() != caller_) return;
  if (Clock::now() - last_poll_ < kPollInterval) return;
  poll_(finished_.load());
  last_poll_ = Clock::now();
}

void Workers::wait_for(const std::atomic<bool>& flag) {
  for (; !flag; checkpoint()) std::this_thread::sleep_for(std::chrono::microseconds(30));
}

void Workers::run(std::size_t jobs, const std::function<void(std::size_t)>& job) {
  std::atomic<std::size_t> next{0};
  std::mutex mutex;
  std::condition_variable changed;
  std::exception_ptr failure;
  std::atomic<std::size_t> done{0};
  const auto guarded = [&](const auto& action) {
    try {
      action();
    } catch (const Stopped&) {
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (!failure) failure = std::current_exception();
      stopping_ = true;
    }
  };
  const auto work = [&] {
    for (std::size_t i; (i = next++) < jobs; ++finished_) {
      checkpoint();
      job(i);
    }
  };

  std::vector<std::thread> helpers;
  const std::size_t wanted = std::min(jobs, static_cast<std::size_t>(threads_));
  helpers.reserve(wanted);
  try {
    while (helpers.size() + 1 < wanted) {
      helpers.emplace_back([&] {
        guarded(work);
        const std::lock_guard lock(mutex);
        ++done;
        changed.notify_one();
      });
      move_off_this_core(helpers.back());
    }
  } catch (const std::system_error&) {  // the threads that did start share the jobs
  }
  guarded(work);
  const auto all_done = [&] {
    std::unique_lock lock(mutex);
    return changed.wait_for(lock, kPollInterval, [&] { return done == helpers.size(); });
  };
  // Waking from sleep takes about as long as the others mostly need to finish.
  for (const auto until = Clock::now() + kSpin; done < helpers.size() && Clock::now() < until;)
    std::this_thread::yield();
  while (!all_done()) guarded([&] { checkpoint(); });
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace octo
