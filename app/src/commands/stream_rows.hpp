// The rows of interleaved tracks, one at a time as they come. The first can be read ahead, for
// noise to be fitted to them.
#pragma once

#include <deque>
#include <set>

#include "commands/smooth.hpp"
#include "maps/track_file.hpp"
#include "times/clock_changes.hpp"

namespace twofilter::app {

struct StreamRow {
  std::size_t track = 0;
  std::string typed_time{};
  double time = 0;
  arma::vec cells{};
  std::size_t line = 0;
  std::vector<std::string> kept{};
};

class StreamRows {
 public:
  /// The first rows settle the columns and the format of the times. A live feed is waited for only
  /// until one has a time, unless it `will_fit` noise to its first rows anyway.
  StreamRows(const SmoothRun& run, TableOptions options, bool will_fit);

  [[nodiscard]] const TrackColumns& columns() const { return reader_->columns(); }
  [[nodiscard]] const TrackNames& names() const { return names_; }
  [[nodiscard]] const Header& kept_names() const { return settled_.kept.names; }
  [[nodiscard]] const TimeFormat& time_format() const { return settled_.time_format; }

  [[nodiscard]] const Unmatched& unmatched() const { return reader_->unmatched(); }

  /// False at the end.
  bool next(StreamRow& row);
  /// Reads ahead until there is enough to fit noise to, and gives those rows by track.
  std::vector<Track> first_tracks();

 private:
  struct TrackState {
    TrackClock clock{};
    std::string date{};
    ClockChanges changes{};
  };

  void settle();
  bool read_ahead();
  bool read(StreamRow& row);
  void read_time(StreamRow& row);

  const SmoothRun& run_;
  TrackFile file_;
  /// The first rows are read twice, and what is noted of them is said once.
  std::set<std::string> said_;
  Notes notes_;
  FixTable settled_;
  std::optional<FixReader> reader_;
  std::vector<std::size_t> kept_;
  TrackNames names_;
  std::vector<TrackState> states_;
  std::deque<StreamRow> ahead_;
  std::vector<double> cells_;
  std::size_t count_ = 0;
  BadTimes bad_times_;
  bool has_doubted_clock_ = false;
};

}  // namespace twofilter::app
