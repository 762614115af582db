// The nodes on a wavefront, in buckets of nearly equal time, which are not sorted further. A
// bucket's width is a fixed share of its time, to serve every scale.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

namespace octo {

class FrontQueue {
 public:
  using Nodes = std::vector<std::int32_t>;

  // All times that are to be told apart lie in this range (s).
  FrontQueue(float earliest, float latest)
      : first_(rank_of(earliest)), buckets_(rank_of(latest) - first_ + 1) {}

  // From 1. A time that has passed belongs to the present bucket.
  std::int32_t bucket_of(float time) const {
    const auto last = static_cast<std::int32_t>(buckets_.size());
    return std::max(std::min(rank_of(time) - first_ + 1, last), present_);
  }
  std::int32_t present() const { return present_; }

  void push(std::int32_t bucket, std::int32_t node) {
    Nodes& nodes = buckets_[bucket - 1];
    if (nodes.capacity() == 0 && !spares_.empty()) nodes.swap(spares_.back()), spares_.pop_back();
    nodes.push_back(node);
  }

  // Takes the earliest bucket's nodes, which may have been pushed to others since. False if none.
  bool pop(Nodes& nodes) {
    while (buckets_[present_ - 1].empty()) {
      if (present_ == static_cast<std::int32_t>(buckets_.size())) return false;
      ++present_;
    }
    nodes.clear();
    spares_.push_back(std::move(nodes));
    nodes = std::move(buckets_[present_ - 1]);
    buckets_[present_ - 1] = Nodes();
    return true;
  }

 private:
  // A positive float's bits sort as it does. This leaves 2,048 buckets for a doubling of time.
  static std::int32_t rank_of(float time) {
    std::int32_t bits;
    std::memcpy(&bits, &time, sizeof bits);
    return bits >> 12;
  }

  std::int32_t first_, present_ = 1;
  std::vector<Nodes> buckets_, spares_;
};

}  // namespace octo
