// A table of states under their own names: a truth, a recorded path, or any program's estimates.
#pragma once

#include <armadillo>
#include <array>
#include <span>

#include "tables/csv_reader.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {

struct StateRows {
  /// One row of the table to a column.
  arma::mat values;
  std::vector<std::size_t> lines;
  /// As typed, and as a number or in seconds since 1970, which is NaN if it is neither.
  TextColumn typed_times;
  std::vector<double> times;
  /// The number of each row's track among the names.
  std::vector<arma::uword> tracks;
  std::vector<std::string> track_names;
};

class StateTable {
 public:
  StateTable(const std::string& path, const std::string& encoding, DecimalMark decimal,
             const Notes& notes);

  [[nodiscard]] const std::string& name() const { return table_.name(); }
  [[nodiscard]] const Header& header() const { return table_.header(); }
  /// The first of these names that a column has.
  [[nodiscard]] std::optional<std::size_t> find(std::span<const std::string_view> names) const;
  [[nodiscard]] std::optional<std::size_t> find(std::string_view name) const {
    return find({&name, 1});
  }
  [[nodiscard]] std::optional<std::size_t> track() const;

  /// All rows, once. Without a `time` they are numbered, and without a `track` they are of one.
  StateRows read(const std::vector<std::size_t>& columns, std::optional<std::size_t> time,
                 std::optional<std::size_t> track);

 private:
  double time_in(std::size_t column);

  TextInput input_;
  CsvReader table_;
  NumberReader numbers_;
};

/// The names of columns that tell the time, and of those that count steps.
inline constexpr std::array<std::string_view, 6> clock_names{"time",     "t",       "timestamp",
                                                             "datetime", "seconds", "time_s"};
inline constexpr std::array<std::string_view, 8> counter_names{
    "step", "frame", "frame_id", "scan", "epoch", "sample", "k", "index"};

}  // namespace twofilter::app
