// Smoothed tracks beside the table that they came from, ready to be written in any format.
#pragma once

#include <array>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "fixes/fix_table.hpp"
#include "results/estimates_table.hpp"
#include "results/filter_columns.hpp"

namespace twofilter::app {

inline constexpr std::array attitude_names{"roll", "pitch", "yaw", "roll_sd", "pitch_sd", "yaw_sd"};

/// The names of the rows of SmoothedTrack's `mean`, and those that its deviations go by.
struct StateNames {
  std::vector<std::string> mean;
  std::vector<std::string> spread;
  std::size_t axes = 0;
  /// Of the third axis's status column, if it has one.
  std::string vertical_status{};
  /// How many of the last states are the sensors' biases.
  std::size_t biases = 0;
  std::vector<std::string> modes{};
  bool has_filters = false;
  bool is_joined = false;
  bool has_attitude = false;

  [[nodiscard]] bool has_velocity() const { return mean.size() - biases >= 2 * axes && axes > 0; }
  /// So many of `attitude_names` are written.
  [[nodiscard]] std::size_t attitude_cells(CovarianceColumns columns) const {
    if (!has_attitude) return 0;
    return columns == CovarianceColumns::none ? 3 : attitude_names.size();
  }
};

StateNames track_state_names(bool geographic, std::size_t axes, MotionKind motion);

/// The parts of the noise, by the names that they have in files.
inline constexpr std::array noise_fields{
    std::pair{"process_noise", &TrackNoise::process_noise},
    std::pair{"measurement_noise", &TrackNoise::measurement_noise},
    std::pair{"velocity_noise", &TrackNoise::velocity_noise},
    std::pair{"vertical_process_noise", &TrackNoise::vertical_process_noise},
    std::pair{"vertical_measurement_noise", &TrackNoise::vertical_measurement_noise}};

struct TrackResults {
  FixTable table;
  /// As they were read. Their positions are empty if they are a model's measurements.
  std::vector<Track> fixes;
  std::vector<SmoothedTrack> tracks;
  StateNames names;
  /// Whether the estimates are for a grid of times rather than for the rows.
  bool on_grid = false;
  /// Empty, or for each track the probabilities of the modes, laid out as its means are.
  std::vector<arma::mat> modes{};
  /// The same for roll, pitch and yaw and then their deviations, in radians.
  std::vector<arma::mat> attitudes{};

  /// Where an output row comes from. On a grid there is no input row.
  struct Origin {
    std::uint32_t track;
    arma::uword column;
    std::size_t row;
  };

  /// Calls `visit` with the origins of all output rows in turn, `size` at a time.
  void for_each_stretch(std::size_t size,
                        const std::function<void(std::span<const Origin>)>& visit) const;

  /// Calls `visit(track, column, row)` for each of these output rows.
  template <class Visit>
  void for_each_row(std::span<const Origin> origins, Visit visit) const {
    for (std::size_t i = 0; i < origins.size(); ++i) {
      // Interleaved tracks are far too many arrays for a processor to follow by itself.
      const Origin& soon = origins[std::min(i + 4, origins.size() - 1)];
      if (const SmoothedTrack& track = tracks[soon.track]; !on_grid && !track.sd.is_empty()) {
        for (const arma::mat* part : {&track.mean, &track.sd}) {
          __builtin_prefetch(part->colptr(soon.column));
          __builtin_prefetch(part->colptr(soon.column) + part->n_rows - 1);
        }
        __builtin_prefetch(&track.status[soon.column]);
      }
      visit(origins[i].track, origins[i].column, origins[i].row);
    }
  }

  /// The same for all output rows.
  template <class Visit>
  void for_each_row(Visit visit) const {
    for_each_stretch(1024,
                     [&](std::span<const Origin> some) { for_each_row(some, std::ref(visit)); });
  }

  /// The name of an output row's track, as it was typed.
  [[nodiscard]] const std::string& piece(std::uint32_t track, arma::uword column,
                                         std::size_t row) const {
    return on_grid ? table.piece_at(track, tracks[track].times[column]) : table.piece_of_row(row);
  }

  [[nodiscard]] std::string_view status(std::size_t track, arma::uword column) const {
    return on_grid ? "grid" : name(tracks[track].status[column]);
  }

  /// Visits an output row's cells after its time: the numbers, the statuses, the modes, the filters
  /// and the attitude.
  template <class Number, class Text>
  void for_each_cell(std::size_t i, arma::uword k, CovarianceColumns columns, Number number,
                     Text text) const {
    const SmoothedTrack& track = tracks[i];
    const std::size_t size = names.mean.size();
    for (std::size_t a = 0; a < size; ++a) number(track.mean.at(a, k));
    for (std::size_t a = 0; a < size; ++a) {
      if (columns == CovarianceColumns::sd) number(track.sd.at(a, k));
      for (std::size_t b = a; columns == CovarianceColumns::full && b < size; ++b)
        number(track.covariance.at(b, a, k));
    }
    text(status(i, k));
    if (!names.vertical_status.empty()) text(on_grid ? "grid" : name(track.vertical_status[k]));
    for (std::size_t j = 0; j < names.modes.size(); ++j) number(modes[i].at(j, k));
    if (names.has_filters) std::ranges::for_each(filter_cells(Filters(track), k, columns), number);
    for (std::size_t j = 0; j < names.attitude_cells(columns); ++j) number(in_degrees(i, j, k));
  }

  [[nodiscard]] double in_degrees(std::size_t track, std::size_t angle, arma::uword column) const {
    return attitudes[track].at(angle, column) * (180 / std::numbers::pi);
  }

  /// The columns of a track that have a position: by time, and then those without one.
  [[nodiscard]] std::vector<arma::uword> path(std::size_t track) const;
};

/// The header of the table of tracks.
std::vector<std::string> track_header(const StateNames& names, CovarianceColumns columns);

/// A kept column whose name is taken gets "input_" in front.
Header with_kept(Header ours, const Header& kept);

/// 0 threads is one per core.
void write_track_table(Output& output, char separator, const TrackResults& results,
                       CovarianceColumns columns, std::size_t threads);

}  // namespace twofilter::app
