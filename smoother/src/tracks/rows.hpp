// The rows of a track in order of time, and which of them are fixes at all.
#pragma once

#include <array>
#include <vector>

#include "twofilter/tracks.hpp"

namespace twofilter::detail {

/// The horizontal one, then the vertical one.
template <class Each>
using ByDirection = std::array<Each, 2>;

struct TrackRows {
  /// Throws DataError.
  TrackRows(const Track& given, const TrackOptions& options);

  [[nodiscard]] arma::uword horizontal_axes() const {
    return std::min<arma::uword>(track.positions.n_rows, 2);
  }
  [[nodiscard]] bool is_null(arma::uword row) const {
    return track.positions.at(0, row) == 0 && track.positions.at(1, row) == 0;
  }

  const Track& track;
  /// The rows that have a time, in its order.
  std::vector<arma::uword> fixes;
  /// Of each row, before any is found to be an outlier.
  ByDirection<std::vector<FixStatus>> status;
  bool times_advance = true;

 private:
  void check(const TrackOptions& options) const;
  void sort_and_mark(bool geographic);
  void drop_null_fixes();
  void drop_misdated_rows();
  [[nodiscard]] bool clock_stands_still(bool geographic) const;
};

}  // namespace twofilter::detail
