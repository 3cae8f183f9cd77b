// Local times with no zone, over a night on which the clocks change.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "columns/track_columns.hpp"
#include "times/times.hpp"

namespace twofilter::app {

/// Follows the fixes of one track, in the order of the file. A step of an hour in their times may
/// as well be a gap or a row out of order, so only the positions can show that the clock jumped.
class ClockChanges {
 public:
  /// `values` are the row's, as `columns` lists them. Throws InputError, with no place, if the
  /// positions bear out a jump. Returns a note if they leave it open.
  std::optional<std::string> follow(const TimeFormat& format, const TrackColumns& columns,
                                    double time, const double* values);

 private:
  struct Fix {
    double time = NAN;
    std::array<double, 2> place{};
  };
  enum class Verdict { no_jump, open, jump };

  [[nodiscard]] double jump_before(double time, double origin) const;
  [[nodiscard]] Verdict weigh(const Fix& next, double jump, bool geographic) const;

  /// The newest first.
  std::array<Fix, 4> last_{};
};

}  // namespace twofilter::app
