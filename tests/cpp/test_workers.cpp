#include "check.hpp"
#include "world.hpp"

#ifdef __linux__
#include <sched.h>
#endif

namespace octo::test {
namespace {

struct Interrupt {};

TEST_CASE("workers do each job once") {
  for (int threads : {-1, 1, 4}) {
    for (size_t jobs : {0, 1, 3, 500}) {
      std::vector<int> calls(jobs);
      Workers(threads, {}).run(jobs, [&](size_t job) { ++calls[job]; });
      REQUIRE(calls == std::vector<int>(jobs, 1));
    }
  }
}

TEST_CASE("a job sees the work that it waited for") {
  std::vector<std::atomic<bool>> done(50);
  for (auto& flag : done) flag = false;
  std::vector<size_t> order;  // unguarded: only the waiting keeps the threads apart
  Workers workers(4, {});
  workers.run(done.size(), [&](size_t job) {
    if (job > 0) workers.wait_for(done[job - 1]);
    order.push_back(job);
    done[job] = true;
  });
  REQUIRE(order.size() == done.size());
  for (size_t job = 0; job < order.size(); ++job) REQUIRE(order[job] == job);
}

#ifdef __linux__
TEST_CASE("no thread stays pinned to a core") {
  const auto cores = [] {
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : -1;
  };
  const int before = cores();
  for (int round = 0; round < 20; ++round) {
    // Each thread holds one job until all have one. The caller's begins after the moves.
    std::vector<int> seen(4);
    std::atomic<size_t> started{0};
    std::atomic<bool> all_started{false};
    Workers workers(4, {});
    workers.run(seen.size(), [&](size_t job) {
      if (++started == seen.size()) all_started = true;
      workers.wait_for(all_started);
      seen[job] = cores();
    });
    REQUIRE(seen == std::vector<int>(4, before));
    Workers(4, {}).run(4, [](size_t) {});  // these may end before they are moved
    REQUIRE(cores() == before);
  }
}
#endif

TEST_CASE("an exception stops the other jobs and reaches the caller") {
  for (size_t failing = 0; failing < 4; ++failing) {
    const std::atomic<bool> never{false};
    std::atomic<int> started{0};
    Workers workers(4, {});
    const auto work = [&] {
      workers.run(100, [&](size_t job) {
        ++started;
        if (job == failing) throw std::bad_alloc();
        workers.wait_for(never);
      });
    };
    REQUIRE_THROWS_AS(work(), std::bad_alloc);
    REQUIRE(started <= 4);
  }
}

TEST_CASE("the caller is polled on its own thread and can stop the work") {
  for (int threads : {1, 4}) {
    const auto caller = std::this_thread::get_id();
    const std::atomic<bool> never{false};
    Workers workers(threads, [&](size_t finished) {
      REQUIRE(std::this_thread::get_id() == caller);
      REQUIRE(finished <= 5);
      if (finished == 5) throw Interrupt{};
    });
    const auto work = [&] {
      workers.run(6, [&](size_t job) {
        if (job == 5) workers.wait_for(never);
      });
    };
    REQUIRE_THROWS_AS(work(), Interrupt);
  }
}

TEST_CASE("a stopped association leaves the engine usable") {
  const World world;
  const Engine engine(world.geometry);
  const Setup setup = engine.setup(world.job);
  const Picks picks = world.picks();
  const auto slices =
      cut_slices(picks, world.job.slicing, nanoseconds(setup.longest_lag), kFirstTime, kLastTime);
  const EarthEnsemble ensemble({}, engine.network);
  const LocationModel location{engine.network, terms_of(world.job.model), ensemble};
  for (int threads : {1, 2}) {
    Workers workers(threads, [](size_t) { throw Interrupt{}; });
    std::this_thread::sleep_for(std::chrono::milliseconds(150));  // so that a poll is due
    const auto work = [&] { associate(setup, engine.cells, location, picks, slices, workers); };
    REQUIRE_THROWS_AS(work(), Interrupt);
  }
  REQUIRE(world.count_found(engine.associate(world.job, picks), picks) == 20);
}

}  // namespace
}  // namespace octo::test
