// Latitudes and longitudes, in the spellings that people and receivers use.
#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace twofilter::app {

struct Degrees {
  /// With its own sign, but not its hemisphere's.
  double value = 0;
  /// N, S, E, W or 0.
  char hemisphere = 0;
  /// Whether it is one number that can only be degrees and minutes as NMEA has them: 4807.038.
  bool may_be_packed = false;
};

/// Such as 48.1, 48.1 N, N48 07.038 or 48°07'02.3"N.
std::optional<Degrees> parse_degrees(std::string_view text);

/// N for "n" or "North", and so on. Otherwise 0.
char hemisphere_of(std::string_view cell);

/// 48.1173 for 4807.038. Nothing if the minutes are none.
std::optional<double> unpacked_degrees(double packed);

struct CoordinateParts {
  std::array<std::string_view, 3> parts{};
  /// 0 if the cell does not hold two coordinates, and perhaps a height.
  std::size_t count = 0;
  /// Whether it is well-known text, which has the longitude first.
  bool is_point = false;
};

/// Of "48.1, 11.5", "48°07'N 11°30'E", "POINT (11.5 48.1)" and the like.
CoordinateParts split_coordinates(std::string_view cell);

/// How one coordinate stands in a table.
struct CoordinateSpelling {
  std::optional<std::size_t> hemisphere_column{};
  /// Its place in a cell that holds several.
  std::optional<std::size_t> part{};
  /// Whether its column is named for the south or the west.
  bool is_negative = false;
  bool is_packed = false;
  /// Whether nobody has asked for it, so that a cell which makes no sense is a missing value.
  bool is_guessed = false;

  [[nodiscard]] bool is_plain() const {
    return !hemisphere_column && !part && !is_negative && !is_packed;
  }
};

}  // namespace twofilter::app
