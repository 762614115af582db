#include "travel/fast_marching.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "travel/front_queue.hpp"

namespace octo {
namespace {

constexpr float kNever = std::numeric_limits<float>::infinity();
constexpr size_t kVisitsPerCheckpoint = 100'000;
// A node's state is 0 before it is reached, then its bucket, and negative while it takes no visit.
constexpr std::int32_t kClosed = -1, kListed = std::numeric_limits<std::int32_t>::min();
constexpr std::uint32_t kFirstOpen = 0x80000000;
constexpr float kLeastShare = 0.99f;  // of a neighbour's time; above that, a bucket may explain it
// A cell this much thinner than the next marks a step in the model, where the time has a kink.
constexpr float kThinCell = 0.25f;

struct Node {
  float time = -1;   // s; negated until it is final
  float factor = 0;  // s/km

  // Final nodes come in order of time, and then the open ones.
  std::uint32_t order() const {
    std::uint32_t bits;
    std::memcpy(&bits, &time, sizeof bits);
    return bits;
  }
};

// The second, unless the first is greater. Unlike std::max, this is one instruction.
inline float larger(float a, float b) { return a > b ? a : b; }

// A one-sided derivative of the factor f, toward a node from two before it:
// near (f - f1) - far (f - f2).
struct Difference {
  float near = 0, far = 0;
  float offset = 0;  // km of the node from the origin, in that direction
};

// By the side that the wave comes from, and by the number of final nodes there.
using Differences = std::array<std::array<Difference, 3>, 2>;

std::vector<Differences> differences_along(const std::vector<float>& axis) {
  const auto count = static_cast<int>(axis.size());
  std::vector<Differences> all(count + 2);
  for (int i = 0; i < count; ++i) {
    for (int side : {0, 1}) {
      const int step = side ? 1 : -1, first = i + step, second = first + step;
      if (first < 0 || first >= count) continue;
      const float h1 = std::abs(axis[i] - axis[first]), offset = side ? -axis[i] : axis[i];
      auto& own = all[i + 1][side];
      own[1] = own[2] = {1 / h1, 0, offset};
      if (second < 0 || second >= count) continue;
      const float h2 = std::abs(axis[first] - axis[second]);
      if (h2 > kThinCell * h1) own[2] = {(h1 + h2) / (h1 * h2), h1 / (h2 * (h1 + h2)), offset};
    }
  }
  return all;
}

// A node whose neighbour has become final.
struct Visit {
  std::int32_t node, from;
  std::int16_t index[3];
};

// The equations of some nodes, laid out so that compilers vectorise their solution.
struct Batch {
  static constexpr int kSize = 64;
  float slowness[kSize], stretch[kSize], place[3][kSize];
  float from_time[kSize], from_factor[kSize];
  // By axis: the `Difference`, and the factors at its two nodes.
  float near[3][kSize], far[3][kSize], offset[3][kSize], first[3][kSize], second[3][kSize];
  float time[kSize], factor[kSize];  // out
};

// Along each axis, the slope of the time is gain * (x - zero), for a change x of the factor from
// that of the neighbour. At the solution, the slopes that are positive have the slowness as length.
void solve(Batch& batch, int count) {
  for (int n = 0; n < count; ++n) {
    const float x = batch.place[0][n], y = batch.place[1][n], z = batch.place[2][n];
    const float range = std::sqrt(x * x + y * y + z * z), per_range = 1 / range;
    const float known = batch.from_factor[n], squared = batch.slowness[n] * batch.slowness[n];
    float weight[3], zero[3];  // the weight is the squared gain
    for (int axis = 0; axis < 3; ++axis) {
      const float near = batch.near[axis][n], far = batch.far[axis][n];
      const float radial = batch.offset[axis][n] * per_range, own = range * (near - far);
      // A wave that heads back toward the origin through a wide cell would have no gain left.
      const float gain = larger(radial + own, 0.1f * own);
      const float rise =
          near * (known - batch.first[axis][n]) - far * (known - batch.second[axis][n]);
      zero[axis] = -(radial * known + range * rise) / larger(gain, 1e-10f);
      const float scaled = axis < 2 ? gain * batch.stretch[n] : gain;
      weight[axis] = scaled * scaled;
    }
    float upwind[3];
    for (int axis = 0; axis < 3; ++axis) {
      const int one = (axis + 1) % 3, other = (axis + 2) % 3;
      const float u = larger(zero[axis] - zero[one], 0), v = larger(zero[axis] - zero[other], 0);
      upwind[axis] = weight[one] * u * u + weight[other] * v * v < squared ? weight[axis] : 0;
    }
    const float total = upwind[0] + upwind[1] + upwind[2];
    const float mean = upwind[0] * zero[0] + upwind[1] * zero[1] + upwind[2] * zero[2];
    // Lagrange's identity keeps the digits that the usual discriminant would lose.
    const float u = zero[0] - zero[1], v = zero[1] - zero[2], w = zero[2] - zero[0];
    const float room =
        total * squared - (upwind[0] * u * u * upwind[1] + upwind[1] * v * v * upwind[2] +
                           upwind[2] * w * w * upwind[0]);
    const float factor = known + (mean + std::sqrt(larger(room, 0))) / total;
    // Where the model is rough, a difference of second order may overshoot the front.
    batch.factor[n] = larger(factor, kLeastShare * batch.from_time[n] * per_range);
    batch.time[n] = batch.factor[n] * range;
  }
}

// The nodes have a closed border, so indices here count from 1.
class March {
 public:
  March(const Lattice& lattice, const std::vector<float>& slowness);
  void run(const std::function<void()>& checkpoint);
  void copy_factors(std::vector<float>& factors) const;

 private:
  template <class Action>
  void for_each_node(const Action& action) const;
  FrontQueue empty_queue(const std::vector<float>& slowness) const;
  void accept(const FrontQueue::Nodes& nodes);
  void gather(const Visit& visit, Batch& batch, int n) const;
  void update(const Visit* visits, int count);

  const Lattice& lattice_;
  const std::vector<float>& slowness_;
  int counts_[3], strides_[3];
  std::vector<Differences> differences_[3];
  std::vector<Node> store_;
  Node* nodes_;
  std::vector<std::int32_t> states_;
  FrontQueue queue_;
  FrontQueue::Nodes accepted_;
  std::vector<Visit> visits_;
  size_t visit_count_ = 0;
};

March::March(const Lattice& lattice, const std::vector<float>& slowness)
    : lattice_(lattice), slowness_(slowness), queue_(empty_queue(slowness)) {
  for (int axis = 0; axis < 3; ++axis) {
    counts_[axis] = static_cast<int>(lattice.axes[axis].size());
    differences_[axis] = differences_along(lattice.axes[axis]);
  }
  strides_[2] = 1, strides_[1] = counts_[2] + 2, strides_[0] = strides_[1] * (counts_[1] + 2);
  // A further plane at each end, since a node two steps off is read before it is known to count.
  store_.resize(static_cast<size_t>(strides_[0]) * (counts_[0] + 4));
  nodes_ = store_.data() + strides_[0];
  states_.assign(store_.size(), kClosed);
  for_each_node([&](int node, size_t) { states_[node] = 0; });
}

template <class Action>
void March::for_each_node(const Action& action) const {
  size_t given = 0;
  for (int i = 1; i <= counts_[0]; ++i) {
    for (int j = 1; j <= counts_[1]; ++j) {
      for (int k = 1; k <= counts_[2]; ++k) action(i * strides_[0] + j * strides_[1] + k, given++);
    }
  }
}

FrontQueue March::empty_queue(const std::vector<float>& slowness) const {
  float least = kNever, most = 0, span = 0, cell = kNever;
  for (float value : slowness) least = std::min(least, value), most = std::max(most, value);
  for (const std::vector<float>& axis : lattice_.axes) {
    span += axis.back() - axis.front();
    cell = std::min(cell, axis[1] - axis[0]);
    for (float km : axis) cell = km == 0 ? cell : std::min(cell, std::abs(km));
  }
  const float latest = 2 * span * most;
  return {std::max(cell * least / 2, 1e-12f * latest), latest};
}

// Makes the nodes final, and lists each of their open neighbours once.
void March::accept(const FrontQueue::Nodes& nodes) {
  visits_.resize(std::max(visits_.size(), 6 * nodes.size() + 1));
  accepted_.resize(std::max(accepted_.size(), nodes.size() + 1));
  size_t count = 0;
  for (const std::int32_t node : nodes) {
    accepted_[count] = node;
    const bool is_due = states_[node] == queue_.present();
    states_[node] = is_due ? kClosed : states_[node];
    count += is_due;
  }
  for (size_t n = 0; n < count; ++n) {
    const std::int32_t node = accepted_[n];
    nodes_[node].time = std::abs(nodes_[node].time);
  }
  visit_count_ = 0;
  for (size_t n = 0; n < count; ++n) {
    const std::int32_t node = accepted_[n];
    const int i = node / strides_[0], rest = node - i * strides_[0], j = rest / strides_[1];
    const Visit own{node,
                    node,
                    {static_cast<std::int16_t>(i), static_cast<std::int16_t>(j),
                     static_cast<std::int16_t>(rest - j * strides_[1])}};
    for (int axis = 0; axis < 3; ++axis) {
      for (int step : {-1, 1}) {
        Visit& visit = visits_[visit_count_] = own;
        visit.node = node + step * strides_[axis];
        visit.index[axis] = static_cast<std::int16_t>(own.index[axis] + step);
        std::int32_t& state = states_[node + step * strides_[axis]];
        visit_count_ += state >= 0;
        state |= kListed;
      }
    }
  }
}

void March::gather(const Visit& visit, Batch& batch, int n) const {
  const int i = visit.index[0] - 1, j = visit.index[1] - 1, k = visit.index[2] - 1;
  batch.slowness[n] = slowness_[(size_t{1} * i * counts_[1] + j) * counts_[2] + k];
  batch.stretch[n] = lattice_.stretch_by_column[i * counts_[1] + j] * lattice_.stretch_by_depth[k];
  batch.from_time[n] = nodes_[visit.from].time, batch.from_factor[n] = nodes_[visit.from].factor;
  const Node* own = nodes_ + visit.node;
  for (int axis = 0; axis < 3; ++axis) {
    const int stride = strides_[axis], index = visit.index[axis];
    const int side = own[stride].order() < own[-stride].order(), step = (2 * side - 1) * stride;
    const Node &first = own[step], &second = own[2 * step];
    const int known = (first.order() < kFirstOpen) << (second.order() <= first.order());
    const Difference& by = differences_[axis][index][side][known];
    batch.place[axis][n] = lattice_.axes[axis][index - 1];
    batch.near[axis][n] = by.near, batch.far[axis][n] = by.far, batch.offset[axis][n] = by.offset;
    batch.first[axis][n] = first.factor, batch.second[axis][n] = second.factor;
  }
}

void March::update(const Visit* visits, int count) {
  Batch batch;
  for (int n = 0; n < count; ++n) gather(visits[n], batch, n);
  solve(batch, count);
  for (int n = 0; n < count; ++n) {
    const std::int32_t node = visits[n].node, bucket = queue_.bucket_of(batch.time[n]);
    nodes_[node] = {-batch.time[n], batch.factor[n]};
    if (bucket != (states_[node] & ~kListed)) queue_.push(bucket, node);
    states_[node] = bucket;
  }
}

void March::run(const std::function<void()>& checkpoint) {
  std::int32_t origin = 0;
  size_t given = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const std::vector<float>& km = lattice_.axes[axis];
    const auto index = static_cast<int>(std::find(km.begin(), km.end(), 0.0f) - km.begin());
    origin += (index + 1) * strides_[axis], given = given * counts_[axis] + index;
  }
  nodes_[origin] = {0, slowness_[given]}, states_[origin] = queue_.present();
  FrontQueue::Nodes nodes{origin};
  size_t unchecked = 0;
  do {
    accept(nodes);
    for (size_t first = 0; first < visit_count_; first += Batch::kSize)
      update(&visits_[first],
             static_cast<int>(std::min<size_t>(Batch::kSize, visit_count_ - first)));
    if ((unchecked += visit_count_) > kVisitsPerCheckpoint) checkpoint(), unchecked = 0;
  } while (queue_.pop(nodes));
}

void March::copy_factors(std::vector<float>& factors) const {
  for_each_node([&](int node, size_t given) { factors[given] = nodes_[node].factor; });
}

}  // namespace

void march(const Lattice& lattice, std::vector<float>& slowness,
           const std::function<void()>& checkpoint) {
  March solver(lattice, slowness);
  solver.run(checkpoint);
  solver.copy_factors(slowness);
}

}  // namespace octo
