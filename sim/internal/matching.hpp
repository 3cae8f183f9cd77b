// Which estimate of a tracker belongs to which target. "Real trackers" in docs/accuracy.md has the
// rules.
#pragma once

#include <armadillo>
#include <optional>
#include <vector>

namespace twofilter::detail {

/// Places of several tracks or targets, one to a column and in any order. All are finite.
struct Sightings {
  std::vector<double> times;
  /// Numbered from 0.
  std::vector<arma::uword> tracks;
  arma::mat places;
};

/// Where a target is: this share of the way from one of its columns to the next.
struct Between {
  arma::uword before;
  arma::uword after;
  double share;
};

struct Scan {
  double time = 0;
  /// Of the distances of the estimates that match.
  double squares = 0;
  std::size_t matched = 0;
  std::size_t missed = 0;
  std::size_t false_ones = 0;

  /// With the order 2, and alpha = 2.
  [[nodiscard]] double squared_gospa(double cutoff) const {
    return squares + cutoff * cutoff / 2 * static_cast<double>(missed + false_ones);
  }
};

struct Matching {
  /// For each estimate. Nothing for a false one.
  std::vector<std::optional<Between>> truths;
  std::vector<Scan> scans;
  /// How often a target is matched to another track than it last was.
  std::size_t switches = 0;
};

/// Without `has_tracks`, the estimates of one time are a scan. Throws DataError if the estimates
/// come so often that the truth would hold too many scans.
Matching match_tracks(const Sightings& estimates, bool has_tracks, const Sightings& truth,
                      double cutoff);

}  // namespace twofilter::detail
