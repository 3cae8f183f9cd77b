#include "timed/separable.hpp"

#include "checks/validate.hpp"
#include "linear/misfit.hpp"
#include "linear/tasks.hpp"
#include "model/covariance.hpp"

namespace twofilter::detail {

std::optional<SeparableModel> SeparableModel::of(const StepModel& model) {
  const Motion& motion = model.motion();
  const Sensing& sensing = model.sensing();
  if (!model.moves_freely() || !is_separable(model.given(), sensing) || model.is_robust())
    return {};
  const Prior& prior = model.prior();
  SeparableModel result;
  result.diffuse_ = has_diffuse(prior);
  if (result.diffuse_ && std::ranges::count(prior.diffuse, false) > 0) return {};

  result.measurement_ = {sensing.direct_rows(), sensing.noise(sensing.own_facts())};
  result.kind_ = motion.kind();
  result.time_constant_ = motion.time_constant();
  const std::size_t size = result.per_axis_ = motion.states_per_axis();
  for (const Component& component : sensing.components()) {
    const double variance =
        sensing.own_facts()[sensing.spans()[component.sensor].variance(result.states_.size())];
    if (variance == 0) return {};
    result.states_.push_back(*component.state);
    result.variances_.push_back(variance);
  }
  const arma::mat covariance = proper_covariance(prior, arma::zeros(motion.states()));
  const arma::mat factor = triangular_factor(covariance, {"prior.covariance"});
  for (std::size_t first = 0; first < motion.states(); first += size) {
    Axis& axis = result.axes_.emplace_back();
    axis.density = motion.density();
    axis.first_state = first;
    for (std::size_t i = 0, packed = 0; i < size; ++i) {
      axis.prior_mean.at(i) = prior.mean[first + i];
      for (std::size_t j = 0; j <= i; ++j)
        axis.prior_factor.at(packed++) = factor(first + i, first + j);
    }
  }
  return result;
}

void SeparableModel::add_axes(const arma::vec& times, const arma::mat& measurements,
                              Estimates& smoothed, std::pmr::vector<Axis>& to,
                              std::pmr::vector<Channel>& channels) const {
  for (Axis axis : axes_) {
    axis.times = {times.memptr(), times.n_elem};
    axis.smoothed = &smoothed;
    const std::size_t first = channels.size();
    for (std::size_t i = 0; i < states_.size(); ++i) {
      if (states_[i] / per_axis_ != axis.first_state / per_axis_) continue;
      channels.push_back({static_cast<int>(states_[i] % per_axis_),
                          {&measurements.at(i, 0), measurements.n_rows},
                          {&variances_[i], 0}});
    }
    axis.channels = std::span(channels).subspan(first);
    if (diffuse_) start_from_fixes(axis, kind_, time_constant_);
    to.push_back(axis);
  }
}

void SeparableModel::smooth(std::span<const Track> tracks, bool covariance,
                            const Accuracy& accuracy) const {
  check_tolerance(accuracy.tolerance);
  std::pmr::vector<Axis> axes(accuracy.memory);
  std::pmr::vector<Channel> channels(accuracy.memory);
  channels.reserve(tracks.size() * states_.size());
  for (const Track& track : tracks) {
    prepare(*track.result, axes_.size() * per_axis_, track.times->n_elem, covariance);
    add_axes(*track.times, *track.measurements, *track.result, axes, channels);
  }
  const Outcomes outcomes =
      smooth_axes(kind_, time_constant_, axes, accuracy, static_cast<int>(axes_.size()));
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    Outcome whole;
    try {
      for (std::size_t j = 0; j < axes_.size(); ++j) {
        const Outcome& axis = outcomes[i * axes_.size() + j];
        if (std::isfinite(axis.report.rounding_error) &&
            axis.report.fault == kernel::Report::Fault::undetermined)
          throw UndeterminedState(axes_[j].first_state + axis.report.fault_index);
        require_accurate(axis, accuracy);
        whole.include(axis);
      }
    } catch (const Error&) {
      *tracks[i].error = std::current_exception();
    }
    const auto& [times, measurements, result, error] = tracks[i];
    const FitSums fit =
        summarise(whole, *measurements, diffuse_ ? axes_.size() * per_axis_ : 0, *result);
    if (!*error && fit.exceeds(2)) note_worst_miss(measurement_, *measurements, *result);
  }
}

}  // namespace twofilter::detail
