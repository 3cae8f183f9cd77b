#include "model_source.hpp"

#include <algorithm>

#include "covariance.hpp"

namespace twofilter::detail {
namespace {

kernel::Layout layout_for(std::span<const Part> parts) {
  arma::uword scalars = 0;
  for (const Part& part : parts) scalars = std::max(scalars, part.block->components.n_elem);
  return {static_cast<int>(parts[0].block->states.n_elem), static_cast<int>(scalars)};
}

/// Whether the kernel should factor this noise, which it does far faster than we would here.
bool left_to_kernel(const Noise& noise) { return noise.given().varies() && !noise.is_factor(); }

}  // namespace

std::size_t records_at_once(std::size_t record_size, std::size_t steps) {
  constexpr std::size_t doubles = 2048;
  return std::clamp<std::size_t>(doubles / record_size, 1, steps);
}

ModelSource::ModelSource(std::span<const Part> parts, int lanes)
    : parts_(parts),
      lanes_(lanes),
      steps_(parts[0].measurements->n_cols),
      layout_(layout_for(parts)),
      record_size_(index(layout_.input_size(), 0)),
      factored_(!left_to_kernel(parts[0].model->transition.noise)),
      decorrelators_(parts.size()),
      first_(record_size_),
      factor_(index(layout_.triangle(), 0)) {
  for (int i = 0; i < layout_.scalars; ++i) {
    std::fill_n(&first_[index(layout_.value(i), 0)], lanes_, arma::datum::nan);
  }
  for (std::size_t lane = 0; lane < parts.size(); ++lane) {
    wire_transition(lane);
    wire_measurement(lane);
  }
  for (std::size_t i = records_at_once(record_size_, steps_); i > 0; --i) {
    records_.insert(records_.end(), first_.begin(), first_.end());
  }
  std::fill_n(first_.begin(), index(layout_.row(0), 0), 0.0);
  for (std::size_t lane = 0; lane < parts.size(); ++lane) put_prior(lane, first_.data());
  fill(0, 1, first_.data());
}

void ModelSource::wire(const Matrices& matrices, arma::uword i, arma::uword j, std::size_t lag,
                       std::size_t to) {
  const arma::cube& values = matrices.values();
  if (matrices.varies()) {
    entries_.push_back({&values.at(i, j, 0), values.n_elem_slice, lag, to});
  } else {
    first_[to] = values.at(i, j, 0);
  }
}

void ModelSource::wire_transition(std::size_t lane) {
  const Equation& equation = parts_[lane].model->transition;
  const arma::uvec& states = parts_[lane].block->states;
  const Matrices& noise = equation.noise.given();
  if (!noise.varies() && !noise.values().is_empty()) {
    put_triangle(triangular_factor(equation.noise, 0, "transition.noise"), lane,
                 &first_[index(layout_.noise(), 0)]);
  }
  if (steps_ == 1) return;

  const arma::mat& offset = equation.offset.values();
  const int n = layout_.states;
  for (int i = 0, packed = layout_.noise(); i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      wire(equation.matrix, states[i], states[j], 1, index(i * n + j, lane));
      if (j <= i && !factored_) wire(noise, states[i], states[j], 1, index(packed++, lane));
    }
    const std::size_t to = index(layout_.offset() + i, lane);
    if (equation.offset.varies()) {
      entries_.push_back({&offset.at(states[i], 0), offset.n_rows, 1, to});
    } else if (!offset.is_empty()) {
      first_[to] = offset[states[i]];
    }
  }
}

void ModelSource::wire_measurement(std::size_t lane) {
  const auto& [model, measurements, block] = parts_[lane];
  const Equation& equation = model->measurement;
  if (block->correlated || block->exact) {
    decorrelators_[lane].emplace(equation, *measurements, *block);
    return;
  }
  const arma::mat& offset = equation.offset.values();
  for (int i = 0; i < static_cast<int>(block->components.n_elem); ++i) {
    const arma::uword component = block->components[i];
    for (int j = 0; j < layout_.states; ++j) {
      wire(equation.matrix, component, block->states[j], 0, index(layout_.row(i) + j, lane));
    }
    wire(equation.noise.given(), component, component, 0, index(layout_.variance(i), lane));
    const std::size_t to = index(layout_.value(i), lane);
    entries_.push_back({&measurements->at(component, 0), measurements->n_rows, 0, to});
    if (offset.is_empty()) continue;
    subtracted_.push_back(
        {&offset.at(component, 0), equation.offset.varies() ? offset.n_rows : 0, 0, to});
  }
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
  for (int direction = 0; const auto& [position, scale] : block.diffuse) {
    record[index(static_cast<int>(position) * layout_.states + direction++, lane)] = scale;
    variances[block.states[position]] = scale * scale;
    mean[block.states[position]] = 0;
  }
  put_triangle(triangular_factor(proper_covariance(prior, variances), {"prior.covariance"}), lane,
               &record[index(layout_.noise(), 0)]);
  for (int i = 0; i < layout_.states; ++i) {
    record[index(layout_.offset() + i, lane)] = mean[block.states[i]];
  }
}

void ModelSource::put_scalars(std::size_t lane, std::size_t step, double* record) {
  const Scalars& scalars = decorrelators_[lane]->at(step);
  const auto present = static_cast<int>(scalars.values.n_elem);
  for (int i = 0; i < layout_.scalars; ++i) {
    record[index(layout_.value(i), lane)] = i < present ? scalars.values[i] : arma::datum::nan;
    if (i >= present) continue;
    record[index(layout_.variance(i), lane)] = scalars.variances[i];
    for (int j = 0; j < layout_.states; ++j) {
      record[index(layout_.row(i) + j, lane)] = scalars.rows.at(i, j);
    }
  }
}

void ModelSource::fill(std::size_t step, std::size_t count, double* records) {
  const std::size_t size = record_size_;
  for (const auto [from, stride, lag, to] : entries_) {
    if (step < lag) continue;
    const double* values = from + (step - lag) * stride;
    for (std::size_t i = 0; i < count; ++i) records[i * size + to] = values[i * stride];
  }
  for (const auto [from, stride, lag, to] : subtracted_) {
    for (std::size_t i = 0; i < count; ++i) records[i * size + to] -= from[(step + i) * stride];
  }
  for (std::size_t lane = 0; lane < parts_.size(); ++lane) {
    const Noise& noise = parts_[lane].model->transition.noise;
    const bool refactor = step > 0 && factored_ && noise.given().varies();
    for (std::size_t i = 0; refactor && i < count; ++i) {
      put_triangle(triangular_factor(noise, step + i - 1, "transition.noise"), lane,
                   &records[i * size + index(layout_.noise(), 0)]);
    }
    for (std::size_t i = 0; decorrelators_[lane] && i < count; ++i) {
      put_scalars(lane, step + i, &records[i * size]);
    }
  }
}

kernel::Source::Records ModelSource::read(std::size_t step) {
  if (step == 0) return {first_.data(), 1, true};
  const std::size_t count = std::min(records_.size() / record_size_, steps_ - step);
  fill(step, count, records_.data());
  return {records_.data(), count, factored_};
}

const double* ModelSource::factor(std::size_t step) {
  arma::mat whole;
  for (std::size_t lane = 0; lane < parts_.size(); ++lane) {
    if (lane == 0 || parts_[lane].model != parts_[lane - 1].model) {
      whole = triangular_factor(parts_[lane].model->transition.noise, step - 1, "transition.noise");
    }
    put_triangle(whole, lane, factor_.data());
  }
  return factor_.data();
}

arma::uword ModelSource::component(std::size_t step, int scalar) {
  auto& decorrelator = decorrelators_[0];
  return decorrelator ? decorrelator->at(step).components[scalar]
                      : parts_[0].block->components[scalar];
}

}  // namespace twofilter::detail
