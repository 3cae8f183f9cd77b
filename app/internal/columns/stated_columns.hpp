// The columns in which a receiver states more than its position. They are read leniently, since
// nobody has asked for them: a cell that makes no sense is a missing value.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "twofilter/tracks.hpp"

namespace twofilter::app {

enum class StatedKind {
  accuracy,
  east_deviation,
  north_deviation,
  argos_class,
  dilution,
  speed,
  course,
  east_velocity,
  north_velocity,
  segment,
};

inline bool tells_accuracy(StatedKind kind) { return kind <= StatedKind::dilution; }

struct StatedColumn {
  StatedKind kind;
  std::size_t column;
  std::string name;
  /// Of a speed, in m/s, if it is stated.
  double unit = NAN;
};

/// A phone says so of a position that is none.
inline bool means_no_fix(StatedKind kind, double value) {
  return kind == StatedKind::accuracy && value < 0;
}

/// NaN if it says nothing. An Argos class becomes its usual radius in metres.
double read_stated(StatedKind kind, std::string_view cell);

/// Fills a track's lists from one row of `values` for each of the columns.
void put_stated(const std::vector<StatedColumn>& columns, const arma::mat& values, Track& to);

/// The names, in quotes, of those that tell the accuracy, or else of those that tell the speed.
std::string stated_names(const std::vector<StatedColumn>& columns, bool of_accuracy);

}  // namespace twofilter::app
