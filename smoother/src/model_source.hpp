// Feeds blocks of a model to a kernel, one block per lane.
#pragma once

#include <armadillo>
#include <optional>
#include <span>
#include <vector>

#include "blocks.hpp"
#include "decorrelate.hpp"
#include "kernel/job.hpp"

namespace twofilter::detail {

/// One block of one model, with its data.
struct Part {
  const Model* model;
  const arma::mat* measurements;
  const Block* block;
};

class ModelSource final : public kernel::Source {
 public:
  /// The parts must have equal numbers of states and of steps, and be no more than the lanes.
  ModelSource(std::span<const Part> parts, int lanes);

  [[nodiscard]] kernel::Layout layout() const { return layout_; }
  Records read(std::size_t step) override;
  const double* factor(std::size_t step) override;

  /// The measurement component behind a scalar of the first lane.
  arma::uword component(std::size_t step, int scalar);

 private:
  /// An entry that changes from step to step: record k gets from[(k - lag) * stride].
  struct Entry {
    const double* from;
    std::size_t stride;
    std::size_t lag;
    std::size_t to;
  };

  [[nodiscard]] std::size_t index(int slot, std::size_t lane) const { return slot * lanes_ + lane; }
  void wire(const Matrices& matrices, arma::uword i, arma::uword j, std::size_t lag,
            std::size_t to);
  void wire_transition(std::size_t lane);
  void wire_measurement(std::size_t lane);
  void put_triangle(const arma::mat& factor, std::size_t lane, double* to) const;
  void put_prior(std::size_t lane, double* record) const;
  void put_scalars(std::size_t lane, std::size_t step, double* record);
  void fill(std::size_t step, std::size_t count, double* records);

  std::span<const Part> parts_;
  std::size_t lanes_;
  std::size_t steps_;
  kernel::Layout layout_;
  std::size_t record_size_;
  bool factored_ = true;
  std::vector<Entry> entries_;
  std::vector<Entry> subtracted_;
  std::vector<std::optional<Decorrelator>> decorrelators_;
  std::vector<double> first_;    // record 0
  std::vector<double> records_;  // later ones; what is constant is written once
  std::vector<double> factor_;
};

/// How many records to handle at a time, so that they stay in the fastest cache.
std::size_t records_at_once(std::size_t record_size, std::size_t steps);

}  // namespace twofilter::detail
