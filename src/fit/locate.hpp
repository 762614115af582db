// The final origin of an event whose picks are fixed, with its errors. docs/method.md,
// "Location".
#pragma once

#include "fit/origin_errors.hpp"
#include "model/pass_result.hpp"
#include "model/setup.hpp"

namespace octo {

// The travel times and station terms to locate with, which may differ from the search's.
struct LocationModel {
  const Network& network;
  std::vector<float> terms;  // by station phase
  const EarthEnsemble& ensemble;
  const Setup* own_errors = nullptr;  // of the picks, if they were learned in this model
};

class FinalLocator {
 public:
  FinalLocator(const Setup& setup, const LocationModel& model, const Picks& picks)
      : setup_(setup),
        model_(model),
        picks_(picks),
        fit_(model.own_errors ? *model.own_errors : setup, model.network),
        below_ground_(model.network.volumes().region) {}

  // An event that lies far outside the region changes its kind. Returns false if its new place
  // breaks a rule.
  bool operator()(EventRecord& event);

 private:
  using Observation = OriginFit::Observation;
  using Trial = OriginFit::Trial;

  struct Depth {
    bool is_held = false;  // by the region's top or bottom
    bool is_mean = false;  // of a distribution that a face cuts off
    double variance_factor = 1;
  };

  void read(const EventRecord& event);
  const Volume& volume_for(const EventRecord& event);
  Trial search_edt(const Trial& start);
  void set_outside(EventRecord& event, const Trial& free);
  bool release_strays(EventRecord& event) const;
  bool obeys_cutoff(const Point& place) const;
  bool has_loose_depth(const Point& place, double sigma) const;
  Depth settle_depth(const Volume& volume, Trial& best);
  void find_moves(const Trial& trial);
  double latest_origin() const;
  void set_errors(Quality& quality, const Trial& best, double depth_factor, const Vector4& offset);
  void describe(EventRecord& event, const Trial& best);

  const Setup& setup_;
  const LocationModel& model_;
  const Picks& picks_;
  OriginFit fit_;
  Volume below_ground_;
  EarthEnsemble::Scratch ensemble_scratch_;
  EarthEnsemble::Moves moves_;
  std::vector<float> scratch_;
};

}  // namespace octo
