// Makes a job of stretches stand alone: each gets a first record in place of the steps before it,
// and last records that hold what the steps after it say.
#pragma once

#include <array>

#include "execution/joins.hpp"
#include "execution/sequences.hpp"

namespace twofilter::detail {

/// One lane of such a job.
struct StretchLane {
  Stretch stretch;
  /// For each run, its place among the joins.
  std::array<std::size_t, kernel::most_runs> places;
  bool is_last;
  /// How many more places it covers. The next stretch, unless this `is_last`, has the one after.
  std::size_t more_places = 0;
};

class StretchJob final : kernel::Source, kernel::Sink {
 public:
  /// Around a job that was made of these lanes' stretches, for this kernel.
  StretchJob(const kernel::Job& plain, const kernel::Kernel& kernel,
             std::span<const StretchLane> lanes, Joins& joins);

  /// Gives each stretch its `piece`.
  void sum_up();
  /// From each `start` and the next stretch's piece, gives each its other values.
  kernel::Reports run(kernel::BackwardPass pass);

 private:
  [[nodiscard]] kernel::Layout layout() const override { return job_.layout; }
  [[nodiscard]] std::size_t steps() const override { return job_.steps; }
  Records read(std::size_t step) override;
  const double* factor(std::size_t step) override { return source_.factor(step); }
  Room room() override { return sink_->room(); }
  void write(std::size_t step, std::size_t count) override;

  double& at(int slot, std::size_t lane) { return record_[slot * width_ + lane]; }
  /// Makes this lane of the record a step in which nothing moves and nothing is measured.
  void put_rest(std::size_t lane);
  void put_start(std::size_t lane);
  void put_later(std::size_t lane, int first_scalar);
  void scatter(const double* from, std::size_t lane, std::span<double> to) const;
  void keep_estimates(const double* record, std::span<double> StretchValues::*part) const;

  kernel::Job job_;
  const kernel::Kernel& kernel_;
  kernel::Source& source_;
  kernel::Sink* sink_;
  std::span<const StretchLane> lanes_;
  Joins& joins_;
  std::size_t width_;
  bool start_is_known_ = false;
  std::pmr::vector<double> record_;
};

}  // namespace twofilter::detail
