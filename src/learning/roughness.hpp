// How much 3D structure the Earth has, from the part of it that the picks show.
#pragma once

#include "model/earth_errors.hpp"
#include "model/pass_result.hpp"

namespace octo {

// A statistic that grows with the squared roughness.
struct Statistic {
  double seen = 0;
  double expected = 0;  // for a roughness of 1
  double variance = 0;  // by chance
};

struct RoughnessEvidence {
  Statistic neighbours;  // products of the residuals of nearby events, at the same station phase
  Statistic terms;       // their squares. The ground under each station adds to these.
  // The longest wave that `neighbours` shows, in lengths of a ray, up to 1. Longer ones move the
  // origins most, and may be stronger.
  double reach = 1;
};

// `scales` and the ensemble's `residuals` have an entry for each of the sample's residuals.
Statistic neighbour_agreement(const PassResult& sample, const std::vector<float>& scales,
                              const std::vector<ByMember>& residuals);

// In km. Longer waves of structure leave no trace in the residuals, once there are station terms.
float longest_wave_seen(const PassResult& sample);

// Adds how well each station phase's residuals agree, for those that are `wanted`. Structure would
// have given them a term, so it tells something that none was found.
void add_station_agreement(const PassResult& sample, const std::vector<float>& scales,
                           const std::vector<ByMember>& residuals, const std::vector<bool>& wanted,
                           Statistic& statistic);

// The root of the posterior mean of its square.
float estimate_roughness(const RoughnessEvidence& evidence);

}  // namespace octo
