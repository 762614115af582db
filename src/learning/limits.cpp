#include "learning/limits.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace octo {
namespace {

constexpr int kMostSweeps = 200;
constexpr double kTolerance = 1e-4;  // of a weighted sum

}  // namespace

void keep_limits(const std::vector<double>& limits, const std::vector<double>& present,
                 const Response& respond, std::vector<double>& step) {
  const size_t count = present.size(), first = step.size() - count;
  const auto sound = [](double value) { return std::abs(value) < 1e5; };
  if (limits.size() % (count + 1) != 0 || !std::all_of(limits.begin(), limits.end(), sound))
    throw std::invalid_argument("the limits do not suit the changes of the model");
  std::vector<double> forces(limits.size() / (count + 1));
  std::vector<std::vector<double>> responses(forces.size());  // costly, so only of broken limits
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    double largest = 0;
    for (size_t limit = 0; limit < forces.size(); ++limit) {
      const double* weights = &limits[limit * (count + 1)];
      const auto sum = [&](const double* values) {
        return std::inner_product(weights, weights + count, values, 0.0);
      };
      const double lack = weights[count] - sum(present.data()) - sum(step.data() + first);
      if (lack < kTolerance && forces[limit] == 0) continue;
      std::vector<double>& response = responses[limit];
      if (response.empty()) response = respond({weights, weights + count});
      const double give = sum(response.data() + first);
      if (!(give > 0)) continue;
      const double more = std::max(lack / give, -forces[limit]);  // a limit pushes, and never pulls
      for (size_t k = 0; k < step.size(); ++k) step[k] += more * response[k];
      forces[limit] += more;
      largest = std::max(largest, std::abs(more * give));
    }
    if (largest < kTolerance) return;
  }
}

}  // namespace octo
