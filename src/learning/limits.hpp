// Least squares under linear limits, by ascent on the force of each limit in turn (Hildreth 1957).
#pragma once

#include <functional>
#include <vector>

namespace octo {

// Solves the normal equations for a right side that is given for the limited unknowns alone. Any
// positive multiple of the solution will do.
using Response = std::function<std::vector<double>(const std::vector<double>&)>;

// Turns the best `step` into the best one that keeps the `limits`. Its last unknowns are the
// limited ones, and start from `present`. Each limit is a weight for each of those, and then the
// least value of their weighted sum.
void keep_limits(const std::vector<double>& limits, const std::vector<double>& present,
                 const Response& respond, std::vector<double>& step);

}  // namespace octo
