// Takes blocks of checked models, and gives a kernel their input records, one block per lane.
#pragma once

#include <armadillo>
#include <exception>
#include <optional>
#include <span>
#include <vector>

#include "execution/sequences.hpp"
#include "linear/blocks.hpp"
#include "linear/decorrelate.hpp"
#include "linear/step_entries.hpp"

namespace twofilter::detail {

/// A stretch of one block of one model, with its data.
struct Part {
  const Model* model;
  const arma::mat* measurements;
  const Block* block;
  /// Receives the error if a covariance proves not to be one. The other lanes go on.
  std::exception_ptr* error;
  Stretch stretch{};
};

/// Whether a kernel is to factor this process noise, which it does far faster than we would here.
inline bool kernel_factors(const Noise& noise) { return noise.varies() && !noise.is_factor(); }

class ModelSource final : public kernel::Source {
 public:
  /// The parts must agree in their number of states and in `kernel_factors`, and be no more than
  /// the lanes.
  ModelSource(std::span<const Part> parts, int lanes,
              std::pmr::memory_resource* memory = std::pmr::new_delete_resource());

  [[nodiscard]] kernel::Layout layout() const override { return layout_; }
  [[nodiscard]] std::size_t steps() const override { return steps_; }
  Records read(std::size_t step) override;
  const double* factor(std::size_t step) override;

 private:
  struct Lane {
    std::size_t first;
    std::size_t steps;
    std::vector<StepEntry> copied{};
    std::vector<StepEntry> subtracted{};
    std::optional<Decorrelator> decorrelator{};
  };

  [[nodiscard]] std::size_t index(int slot, std::size_t lane) const { return slot * lanes_ + lane; }
  void wire(const Matrices& matrices, arma::uword i, arma::uword j, std::size_t lag,
            std::size_t to);
  void wire_transition(std::size_t lane);
  void wire_measurement(std::size_t lane);
  /// For a further stretch of the same block.
  void wire_like_previous(std::size_t lane);
  void put_triangle(const arma::mat& factor, std::size_t lane, double* to) const;
  void put_prior(std::size_t lane, double* record) const;
  /// With `copied`, the entries that all lanes copy at once are there already.
  void fill(std::size_t lane, std::size_t step, std::size_t count, double* records,
            bool copied = false);
  [[nodiscard]] arma::mat process_factor(std::size_t lane, std::size_t step) const;
  /// What `factor` gives, or zero if it throws a ModelError, which goes to the lane's part.
  template <class Factor>
  arma::mat guarded(std::size_t lane, Factor factor) const;

  std::span<const Part> parts_;
  std::size_t lanes_;
  std::size_t steps_ = 0;
  kernel::Layout layout_;
  std::size_t record_size_;
  std::size_t at_once_ = 1;  // records
  bool factored_ = true;
  std::vector<Lane> feeds_;
  EntriesOfAllLanes of_all_lanes_;
  std::vector<double> constants_;     // a record with what never changes
  std::vector<double> first_;         // record 0
  std::pmr::vector<double> records_;  // later ones, which keep their constants
  bool lacks_constants_ = true;       // whether they lack some, as after a lane has ended
  std::vector<double> factor_;
};

}  // namespace twofilter::detail
