// Best-first search of the octree for an event that holds one P pick, the anchor.
#pragma once

#include "fit/fit.hpp"
#include "search/active_network.hpp"
#include "search/candidate_picks.hpp"

namespace octo {

class Search {
 public:
  Search(const Setup& setup, const PickIndex& index, const Noise& noise, Fitter& fitter);

  // Call it when the noise has changed. Forgets failures, and chooses the root cells anew.
  // Picks that are held now stay unknown to it, unless `with_held`.
  void restart(const ActiveNetwork& active, bool with_held);
  // The nats by which the anchor's best root cell has more than the least evidence; kNoEvidence if
  // none could.
  float rate(int anchor);
  // Cells must exceed their least evidence by `margin`, and the event the threshold.
  bool find(int anchor, float margin, Event& event);

  // The same, however it fared before, and without taking picks from other events.
  bool find_anew(int anchor, Event& event);

  static constexpr float kNoEvidence = -1e9f;

 private:
  struct Node {
    float score;
    Box box;
    int level;
    float extra_sigma;  // s
    float prior;        // nats, which `score` includes
    bool operator<(const Node& other) const { return score < other.score; }
  };

  struct Failure {
    Point place;
    float score;  // if only the count rules were not met
  };

  const ExpectedLags& lags_of(int station);
  template <class Visit>
  void for_each_bonus(int anchor, const ExpectedLags& lags, Visit visit) const;
  CellScores score_children(const Box& box, int station) const;
  void expand(const Node& node, int station, float margin);
  void push(const Node& node);
  Node pop();
  bool has_failed(int anchor, const Box& box) const;
  bool try_leaf(const Node& leaf, int anchor, float least_score, Event& event);

  const Setup& setup_;
  const PickIndex& index_;
  const Noise& noise_;
  Fitter& fitter_;
  const ActiveNetwork* active_ = nullptr;
  CandidatePicks candidates_;
  int least_hits_;
  Owner owner_;
  std::vector<const ExpectedLags*> lags_;  // by station; null until chosen
  std::vector<std::uint8_t> scores_, hits_;
  std::vector<Node> queue_, stack_, coarse_;
  Event trial_;
  std::vector<int> failure_of_;  // by slot: the last failed fit that held this pick
  std::vector<Failure> failures_;
};

}  // namespace octo
