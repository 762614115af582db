#include <cmath>
#include <vector>

#include "check.hpp"
#include "learning/limits.hpp"

namespace octo::test {
namespace {

using Values = std::vector<double>;

TEST_CASE("limits on neighbours give the isotonic regression") {
  const Values weights = {1, 3, 1, 1}, rising = {-1, 1, 0, 0, 0, 0, -1, 1, 0, 0, 0, 0, -1, 1, 0};
  const auto respond = [&](Values right) {
    for (size_t k = 0; k < right.size(); ++k) right[k] /= weights[k];
    return right;
  };
  Values step = {5, 3, 1, 7};
  keep_limits(rising, Values(4), respond, step);
  for (int k = 0; k < 3; ++k) REQUIRE_NEAR(step[k], (5 + 3 * 3 + 1) / 5.0, 1e-3);
  REQUIRE(step[3] == 7);
}

TEST_CASE("a free unknown follows a limited one, as a Gaussian's conditional mean does") {
  const auto respond = [](const Values& right) { return Values{0.8 * right[0], right[0]}; };
  Values step = {0, 0};
  keep_limits({1, 3}, {1}, respond, step);
  REQUIRE_NEAR(step[1], 2, 1e-9);
  REQUIRE_NEAR(step[0], 0.8 * 2, 1e-9);
}

TEST_CASE("a limit lets go once another one keeps it") {
  Values step = {0, 0};
  const auto respond = [](const Values& right) { return right; };
  keep_limits({1, 1, 1, 0, 1, 2}, {0, 0}, respond, step);
  REQUIRE_NEAR(step[0], 0, 1e-3);
  REQUIRE_NEAR(step[1], 2, 1e-3);
}

TEST_CASE("limits of the wrong size, or that are no numbers, are refused") {
  Values step = {0, 0};
  const auto respond = [](const Values& right) { return right; };
  REQUIRE_REFUSED(keep_limits({1, 1}, {0, 0}, respond, step));
  REQUIRE_REFUSED(keep_limits({1, 1, std::nan("")}, {0, 0}, respond, step));
}

}  // namespace
}  // namespace octo::test
