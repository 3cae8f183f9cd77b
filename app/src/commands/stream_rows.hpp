// The rows of interleaved tracks, one at a time as they come. The first can be read ahead, for
// noise to be fitted to them.
#pragma once

#include <deque>

#include "commands/smooth.hpp"

namespace twofilter::app {

struct StreamRow {
  std::size_t track = 0;
  std::string typed_time{};
  double time = 0;
  arma::vec cells{};
  std::size_t line = 0;
};

class StreamRows {
 public:
  StreamRows(const SmoothRun& run, const TableOptions& options)
      : run_(run), reader_(run.input, options) {}

  [[nodiscard]] const TrackColumns& columns() const { return reader_.columns(); }
  [[nodiscard]] const TrackNames& names() const { return names_; }

  /// False at the end.
  bool next(StreamRow& row);
  /// Reads ahead until a row has a time. Nothing if none has.
  std::optional<TimeFormat> time_format();
  /// Reads ahead until there is enough to fit noise to, and gives those rows by track.
  std::vector<Track> first_tracks();

 private:
  bool read_ahead();
  bool read(StreamRow& row);
  double read_time();

  const SmoothRun& run_;
  FixReader reader_;
  TrackNames names_;
  std::optional<TimeFormat> format_;
  std::deque<StreamRow> ahead_;
  std::vector<double> cells_;
  bool ended_ = false;
};

}  // namespace twofilter::app
