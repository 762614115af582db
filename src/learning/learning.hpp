// One step of calibration: each function moves part of the pick model toward what a calibration
// pass saw. Every estimate is shrunk toward a default or its network's mean, so few events do no
// harm. docs/calibration.md, "Calibration".
#pragma once

#include <vector>

#include "model/earth_errors.hpp"
#include "model/error_law.hpp"
#include "model/pass_result.hpp"
#include "model/setup.hpp"

namespace octo {

// Changes of the velocity model, in units of their prior standard deviation.
struct ModelChanges {
  std::vector<float> slopes;     // [residual][change]: s of travel time
  std::vector<double> sizes;     // so far; updated
  std::vector<double> limits{};  // on the sizes, as `keep_limits` takes them
};

// The slopes of `ModelChanges`: sums of the travel time in the first model, and of its differences
// in the others. `weights` are by model, phase and change.
std::vector<float> model_slopes(const PassResult& sample, const Network& network,
                                const std::vector<Earth>& earths, const std::vector<float>& weights,
                                int threads);

// The velocity model in which the sample's events fit best, once each has been located from several
// depths. They move to their places in it. `penalties` are nats, and `error_scale` multiplies the
// pick errors.
size_t choose_model(PassResult& sample, const Setup& setup, const std::vector<Earth>& earths,
                    const std::vector<double>& penalties, float error_scale, int threads);

// Fits station terms, model changes and origins together, and leaves the residuals of that fit,
// with their leverages. Station phases that are `fixed` keep their terms.
void learn_delays(PassResult& sample, const std::vector<std::int8_t>& fixed, ModelChanges& changes,
                  PickModel& model);

// The ensemble of errors that `learn_delays` leaves, without its variants. Those of the changes
// of the model go to `change_errors`.
EarthErrors learn_earth_errors(PassResult& sample, const Network& network, const PickModel& model,
                               const std::vector<std::int8_t>& fixed, const ModelChanges& changes,
                               std::vector<ByMember>& change_errors);

// `EarthErrors::unstated_share`, from the picks that came with an error.
float learn_unstated_share(const PassResult& sample, const PickModel& model);

// Pick errors, outliers, wrong labels and confidences. Call `learn_delays` first.
void learn_errors(const PassResult& sample, const PickModel& defaults, PickModel& model);

// The lags at which arrivals bring further picks, at every station or at one.
void learn_followers(const PassResult& sample, PickModel& model);

// The chance of a pick by range and station phase, and how the events' detection ranges are spread.
void learn_detection(PassResult& sample, const PickModel& defaults, PickModel& model);

}  // namespace octo
