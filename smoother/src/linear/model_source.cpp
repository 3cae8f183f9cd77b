#include "linear/model_source.hpp"

#include <algorithm>

#include "model/covariance.hpp"
#include "system/interruption.hpp"
#include "system/strided.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

kernel::Layout layout_for(std::span<const Part> parts) {
  arma::uword scalars = 1;
  for (const Part& part : parts) scalars = std::max(scalars, part.block->components.n_elem);
  return {static_cast<int>(parts[0].block->states.n_elem), static_cast<int>(scalars)};
}

}  // namespace

ModelSource::ModelSource(std::span<const Part> parts, int lanes, std::pmr::memory_resource* memory)
    : parts_(parts),
      lanes_(lanes),
      layout_(layout_for(parts)),
      record_size_(index(layout_.input_size(), 0)),
      factored_(!kernel_factors(parts[0].model->transition.noise)),
      constants_(record_size_),
      records_(memory),
      factor_(index(layout_.triangle(), 0)) {
  for (std::size_t lane = 0; lane < lanes_; ++lane) layout_.put_nothing(&constants_[lane], lanes_);
  feeds_.reserve(parts.size());
  for (std::size_t lane = 0; lane < parts.size(); ++lane) {
    const Part& part = parts[lane];
    feeds_.push_back({part.stretch.first, part.stretch.steps(part.measurements->n_cols)});
    steps_ = std::max(steps_, feeds_[lane].steps);
    if (lane > 0 && part.block == parts[lane - 1].block) {
      wire_like_previous(lane);
    } else {
      wire_transition(lane);
      wire_measurement(lane);
    }
  }
  if (record_size_ <= slow_record) at_once_ = kernel::records_at_once(record_size_, steps_);
  records_.resize(at_once_ * record_size_ + lanes_);
  if (feeds_.size() == lanes_ && steps_ > at_once_) {
    std::array<EntriesOfAllLanes::Lane, kernel::most_lanes> each{};
    for (std::size_t lane = 0; lane < lanes_; ++lane)
      each.at(lane) = {feeds_[lane].copied, feeds_[lane].first};
    of_all_lanes_ = {{each.data(), lanes_}, at_once_, record_size_};
  }
  first_ = constants_;
  std::fill_n(first_.begin(), index(layout_.row(0), 0), 0.0);
  for (std::size_t lane = 0; lane < parts.size(); ++lane) {
    if (feeds_[lane].first > 0) continue;
    put_prior(lane, first_.data());
    fill(lane, 0, 1, first_.data());
  }
}

template <class Factor>
arma::mat ModelSource::guarded(std::size_t lane, Factor factor) const {
  const Part& part = parts_[lane];
  try {
    if (!*part.error) return factor();
  } catch (const ModelError&) {
    *part.error = std::current_exception();
  }
  return arma::zeros(arma::size(part.model->prior.covariance));
}

arma::mat ModelSource::process_factor(std::size_t lane, std::size_t step) const {
  return guarded(lane, [&] {
    return triangular_factor(parts_[lane].model->transition.noise, step, "transition.noise");
  });
}

void ModelSource::wire(const Matrices& matrices, arma::uword i, arma::uword j, std::size_t lag,
                       std::size_t to) {
  const arma::cube& values = matrices.values();
  if (matrices.varies()) {
    feeds_[to % lanes_].copied.push_back(
        {values.memptr(), &values.at(i, j, 0), values.n_elem_slice, lag, to - to % lanes_});
  } else {
    constants_[to] = values.at(i, j, 0);
  }
}

void ModelSource::wire_transition(std::size_t lane) {
  const Equation& equation = parts_[lane].model->transition;
  const arma::uvec& states = parts_[lane].block->states;
  const Matrices& noise = equation.noise.given();
  if (!noise.varies() && !noise.values().is_empty()) {
    put_triangle(process_factor(lane, 0), lane, &constants_[index(layout_.noise(), 0)]);
  }
  if (parts_[lane].measurements->n_cols == 1) return;

  const arma::mat& offset = equation.offset.values();
  const std::optional<arma::uvec>& columns = parts_[lane].block->triangle_columns;
  const int n = layout_.states;
  for (int i = 0, packed = layout_.noise(); i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      wire(equation.matrix, states[i], states[j], 1, index(i * n + j, lane));
      if (j > i) continue;
      const std::size_t to = index(packed++, lane);
      if (!factored_) wire(noise, states[i], states[j], 1, to);
      if (columns && j < std::ssize(*columns)) wire(noise, states[i], (*columns)[j], 1, to);
    }
    const std::size_t to = index(layout_.offset() + i, lane);
    if (equation.offset.varies()) {
      feeds_[lane].copied.push_back(
          {offset.memptr(), &offset.at(states[i], 0), offset.n_rows, 1, to - lane});
    } else if (!offset.is_empty()) {
      constants_[to] = offset[states[i]];
    }
  }
}

void ModelSource::wire_measurement(std::size_t lane) {
  const auto& [model, measurements, block, error, stretch] = parts_[lane];
  const Equation& equation = model->measurement;
  if (block->correlated || block->exact) {
    feeds_[lane].decorrelator.emplace(equation, *block);
    return;
  }
  const arma::mat& offset = equation.offset.values();
  for (int i = 0; i < static_cast<int>(block->components.n_elem); ++i) {
    const arma::uword component = block->components[i];
    for (int j = 0; j < layout_.states; ++j) {
      wire(equation.matrix, component, block->states[j], 0, index(layout_.row(i) + j, lane));
    }
    if (const arma::mat& variances = equation.noise.variances(); variances.is_empty()) {
      wire(equation.noise.given(), component, component, 0, index(layout_.variance(i), lane));
    } else {
      feeds_[lane].copied.push_back({variances.memptr(), &variances.at(component, 0),
                                     variances.n_rows, 0, index(layout_.variance(i), 0)});
    }
    const std::size_t to = index(layout_.value(i), 0);
    feeds_[lane].copied.push_back(
        {measurements->memptr(), &measurements->at(component, 0), measurements->n_rows, 0, to});
    if (offset.is_empty()) continue;
    feeds_[lane].subtracted.push_back({offset.memptr(), &offset.at(component, 0),
                                       equation.offset.varies() ? offset.n_rows : 0, 0, to});
  }
}

void ModelSource::wire_like_previous(std::size_t lane) {
  for (std::size_t at = lane; at < record_size_; at += lanes_) constants_[at] = constants_[at - 1];
  const Lane& previous = feeds_[lane - 1];
  Lane& feed = feeds_[lane];
  feed.copied = previous.copied;
  feed.subtracted = previous.subtracted;
  if (previous.decorrelator)
    feed.decorrelator.emplace(parts_[lane].model->measurement, *parts_[lane].block);
}

// A triangular factor of the whole model has no entries between blocks.
void ModelSource::put_triangle(const arma::mat& factor, std::size_t lane, double* to) const {
  const arma::uvec& states = parts_[lane].block->states;
  for (int i = 0, packed = 0; i < layout_.states; ++i) {
    for (int j = 0; j <= i; ++j) to[index(packed++, lane)] = factor.at(states[i], states[j]);
  }
}

void ModelSource::put_prior(std::size_t lane, double* record) const {
  const Prior& prior = parts_[lane].model->prior;
  const Block& block = *parts_[lane].block;
  arma::vec mean = prior.mean;
  arma::vec variances(arma::size(mean), arma::fill::zeros);
  for (int direction = 0; const arma::uword position : block.diffuse) {
    const double scale = block.scales.stand_in[position];
    record[index(static_cast<int>(position) * layout_.states + direction++, lane)] = scale;
    variances[block.states[position]] = scale * scale;
    mean[block.states[position]] = 0;
  }
  const arma::mat factor = guarded(lane, [&] {
    return triangular_factor(proper_covariance(prior, variances), {"prior.covariance"});
  });
  put_triangle(factor, lane, &record[index(layout_.noise(), 0)]);
  for (int i = 0; i < layout_.states; ++i) {
    record[index(layout_.offset() + i, lane)] = mean[block.states[i]];
  }
}

void ModelSource::fill(std::size_t lane, std::size_t step, std::size_t count, double* records,
                       bool copied) {
  Lane& feed = feeds_[lane];
  const std::size_t size = record_size_;
  const std::size_t own = std::clamp(feed.steps, step, step + count) - step;
  step += feed.first;
  const bool all_there = own == 0 || (copied && of_all_lanes_.takes_all());
  for (std::size_t i = 0; !all_there && i < feed.copied.size(); ++i) {
    const auto& [array, from, stride, lag, to] = feed.copied[i];
    if (step >= lag && !(copied && of_all_lanes_.takes(i)))
      copy_strided(from + (step - lag) * stride, stride, records + to + lane, size, own);
  }
  for (const auto& [array, from, stride, lag, to] : feed.subtracted) {
    for (std::size_t i = 0; i < own; ++i)
      records[i * size + to + lane] -= from[(step + i) * stride];
  }
  const bool refactor = step > 0 && factored_ && parts_[lane].model->transition.noise.varies() &&
                        !parts_[lane].block->triangle_columns;
  for (std::size_t i = 0; refactor && i < own; ++i) {
    put_triangle(process_factor(lane, step + i - 1), lane,
                 &records[i * size + index(layout_.noise(), 0)]);
  }
  for (std::size_t i = 0; feed.decorrelator && i < own; ++i) {
    feed.decorrelator->at(step + i, parts_[lane].measurements->colptr(step + i))
        .put(layout_, &records[i * size + lane], lanes_);
  }
  for (std::size_t i = own; i < count; ++i) layout_.put_nothing(&records[i * size + lane], lanes_);
  const Equation& transition = parts_[lane].model->transition;
  for (const arma::cube* cube : {&transition.matrix.values(), &transition.noise.given().values()}) {
    const bool shared = lane > 0 && parts_[lane].model == parts_[lane - 1].model &&
                        feed.first == feeds_[lane - 1].first;
    if (shared || step + 2 * count >= cube->n_slices) continue;
    prefetch<2>(cube->slice_memptr(step + count), cube->slice_memptr(step + 2 * count));
  }
  lacks_constants_ = lacks_constants_ || own < count;
}

kernel::Source::Records ModelSource::read(std::size_t step) {
  if (lanes_ == 1 || layout_.states > kernel::largest_fixed || step % 256 < 16)
    check_interruption();
  if (step == 0) return {first_.data(), 1, true};
  for (std::size_t at = 0; lacks_constants_ && at < at_once_ * record_size_; at += record_size_) {
    std::ranges::copy(constants_, &records_[at]);
  }
  lacks_constants_ = false;
  const std::size_t count = std::min(at_once_, steps_ - step);
  const auto goes_on = [&](const Lane& lane) { return lane.steps >= step + count; };
  const bool together = count == at_once_ && std::ranges::all_of(feeds_, goes_on);
  if (together) of_all_lanes_.copy(step, records_.data());
  for (std::size_t lane = 0; lane < parts_.size(); ++lane)
    fill(lane, step, count, records_.data(), together);
  return {records_.data(), count, factored_};
}

const double* ModelSource::factor(std::size_t step) {
  std::pair<const Model*, std::size_t> factored{};
  arma::mat whole;
  for (std::size_t lane = 0; lane < parts_.size(); ++lane) {
    if (step >= feeds_[lane].steps) continue;
    const std::pair own{parts_[lane].model, feeds_[lane].first + step - 1};
    if (std::exchange(factored, own) != own) whole = process_factor(lane, own.second);
    put_triangle(whole, lane, factor_.data());
  }
  return factor_.data();
}

}  // namespace twofilter::detail
