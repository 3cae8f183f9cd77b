// Smoothed tracks beside the table that they came from, ready to be written in any format.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "formats/estimates_table.hpp"
#include "formats/fix_table.hpp"

namespace twofilter::app {

/// The names of the rows of SmoothedTrack's `mean`, and those that its deviations go by.
struct StateNames {
  std::vector<std::string> mean;
  std::vector<std::string> spread;
  std::size_t axes = 0;
  /// Of the third axis's status column, if it has one.
  std::string vertical_status{};

  [[nodiscard]] bool has_velocity() const { return mean.size() >= 2 * axes && axes > 0; }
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

  /// Calls `visit(track, column, row)` for each output row. On a grid there is no input row.
  template <class Visit>
  void for_each_row(Visit visit) const {
    std::vector<arma::uword> next(tracks.size());
    for (std::size_t row = 0; !on_grid && row < table.rows(); ++row) {
      // Interleaved tracks are far too many arrays for a processor to follow by itself.
      const std::uint32_t soon = table.track[std::min(row + 4, table.rows() - 1)];
      if (const SmoothedTrack& track = tracks[soon]; next[soon] < track.sd.n_cols) {
        for (const arma::mat* part : {&track.mean, &track.sd}) {
          __builtin_prefetch(part->colptr(next[soon]));
          __builtin_prefetch(part->colptr(next[soon]) + part->n_rows - 1);
        }
        __builtin_prefetch(&track.status[next[soon]]);
      }
      visit(table.track[row], next[table.track[row]]++, row);
    }
    for (std::uint32_t i = 0; on_grid && i < tracks.size(); ++i) {
      for (arma::uword k = 0; k < tracks[i].times.n_elem; ++k) visit(i, k, std::size_t{0});
    }
  }

  [[nodiscard]] std::string_view status(std::size_t track, arma::uword column) const {
    return on_grid ? "grid" : name(tracks[track].status[column]);
  }

  /// Visits an output row's cells after its time: the numbers, and then the statuses.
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
  }

  /// The columns of a track that have a position: by time, and then those without one.
  [[nodiscard]] std::vector<arma::uword> path(std::size_t track) const;
};

/// The header of the table of tracks.
std::vector<std::string> track_header(const StateNames& names, CovarianceColumns columns);

void write_track_table(CsvWriter table, const TrackResults& results, CovarianceColumns columns);

}  // namespace twofilter::app
