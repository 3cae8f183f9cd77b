// The rows of a data frame as tracks, and their results.
#include <nlohmann/json.hpp>

#include "frame_layout.hpp"
#include "io/input_error.hpp"
#include "results/findings.hpp"
#include "results/imu_findings.hpp"
#include "results/track_results.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::python {
namespace {

TrackNoise to_track_noise(const py::handle& levels) {
  TrackNoise noise;
  for (const auto& [key, field] : app::noise_fields) noise.*field = levels[key].cast<double>();
  return noise;
}

py::dict from_track_noise(const TrackNoise& noise) {
  py::dict levels;
  for (const auto& [key, field] : app::noise_fields) levels[key] = noise.*field;
  return levels;
}

app::CovarianceColumns covariance_columns(const py::handle& options) {
  const std::string word = py::str(options.attr("covariance"));
  if (word == "sd") return app::CovarianceColumns::sd;
  if (word == "full") return app::CovarianceColumns::full;
  if (word == "none") return app::CovarianceColumns::none;
  throw py::value_error("covariance: must be sd, full or none");
}

}  // namespace

TrackOptions to_track_options(const py::handle& given) {
  const auto number = [&](const char* key) -> std::optional<double> {
    if (given.attr(key).is_none()) return {};
    return *to_array(given.attr(key), key, 0, 0).data();
  };
  TrackOptions options;
  options.motion = to_enum(given.attr("motion"), "motion", MotionKind::coordinated_turn);
  options.time_constant = number("time_constant").value_or(options.time_constant);
  options.process_noise = number("process_noise");
  options.measurement_noise = number("measurement_noise");
  options.slow_error = number("slow_error");
  options.robust = py::bool_(given.attr("robust"));
  options.every = number("every");
  options.covariance = covariance_columns(given) == app::CovarianceColumns::full;
  options.method = to_enum(given.attr("method"), "method", Method::likelihood);
  options.tolerance = number("tolerance").value_or(options.tolerance);
  options.filters = py::bool_(given.attr("filters"));
  options.threads = to_count(given.attr("threads"), "threads");
  return options;
}

namespace {

class Tracks {
 public:
  /// `labels` names the rows in messages.
  Tracks(const FrameLayout& layout, const py::handle& options, const Texts& names,
         std::vector<std::uint32_t> track, const Texts& times, const Array& values,
         const Array& stated, const py::handle& labels)
      : options_(to_track_options(options)),
        covariance_(covariance_columns(options)),
        names_(names) {
    app::FixTable& table = results_.table;
    table.columns = layout.settled.columns;
    table.time_format = layout.settled.time_format;
    table.track = std::move(track);
    table.values.assign(values.data(), values.data() + values.size());
    table.stated.assign(stated.data(), stated.data() + stated.size());
    for (std::size_t i = 0; i < names.size(); ++i) table.names.number(std::to_string(i));
    const auto place = [&](std::size_t row, std::size_t column) {
      return fmt::format("{}, column {}", row_named(labels, row),
                         app::in_quotes(layout.header[column]));
    };
    const std::size_t width = table.columns.values.size();
    for (std::size_t i = 0; i < table.values.size(); ++i) {
      if (table.columns.is_deviation(i % width) && table.values[i] < 0)
        throw py::value_error(place(i / width, table.columns.values[i % width]) +
                              ": a deviation cannot be negative");
    }
    const std::vector<app::StatedColumn>& said = table.columns.stated;
    for (std::size_t i = 0; i < table.stated.size(); ++i) {
      if (app::means_no_fix(said[i % said.size()].kind, table.stated[i]))
        std::fill_n(&table.values[i / said.size() * width], table.columns.axes, arma::datum::nan);
    }
    for (const std::string& time : times) table.typed_times.push_back(time);
    table.read_times([&](std::size_t row) { return place(row, table.columns.time.back()); },
                     [&](const std::string& note) { doubts_.push_back(note); });
    if (options_.every) table.time_format.require_date();
    if (options_.every) layout.settled.date_join.require_date(false);
    table.drop_idle_stated();
    options_.geographic = table.columns.geographic;
    if (!options.attr("join").is_none()) {
      const double gap = *to_array(options.attr("join"), "join", 0, 0).data();
      table.join(
          unlocked([&] { return find_joins(app::FixTable(table).take_tracks(), gap, options_); }));
      for (std::size_t i = 0; i < table.names.size(); ++i)
        first_pieces_.push_back(std::stoul(table.names[i]));
      for (std::size_t i = 0; i < table.names.size(); ++i) names_[i] = names[first_pieces_[i]];
      names_.resize(table.names.size());
    }
    results_.fixes = table.take_tracks();
    results_.on_grid = options_.every.has_value();
    results_.names =
        app::track_state_names(options_.geographic, table.columns.axes, options_.motion);
    results_.names.has_filters = options_.filters;
  }

  [[nodiscard]] py::dict typical(const py::list& of_long_tracks) const {
    std::vector<TrackNoise> fitted;
    for (const py::handle levels : of_long_tracks) fitted.push_back(to_track_noise(levels));
    return from_track_noise(
        unlocked([&] { return typical_noise(fitted, results_.fixes, options_); }));
  }

  void smooth(const py::handle& typical) {
    if (!typical.is_none()) options_.typical_noise = to_track_noise(typical);
    results_.tracks = unlocked([&] { return smooth_tracks(results_.fixes, options_); });
    for (std::size_t i = 0; i < names_.size(); ++i) {
      try {
        if (results_.tracks[i].error) std::rethrow_exception(results_.tracks[i].error);
      } catch (const Error& error) {
        throw py::value_error(fmt::format("track {}: {}", app::in_quotes(names_[i]), error.what()));
      }
    }
  }

  /// Returns what it has found out, as JSON.
  std::string smooth_with_imu(const FrameLayout& layout, const app::Header& header,
                              const std::vector<Texts>& cells, const py::handle& labels,
                              const py::handle& given) {
    const auto note = [&](const std::string& text) { doubts_.push_back(text); };
    const auto names = [&](const char* key) { return given.attr("names")(key).cast<Texts>(); };
    FrameRows rows(header, cells, labels, "imu");
    const app::ImuTable imu = app::read_imu_table(
        rows, {names("imu_columns"), names("imu_time"), time_unit_of(given, "imu_time_unit")},
        layout.options, results_.table.time_format, note);
    const ImuOptions own = to_imu_options(given);
    const ImuFindings found =
        unlocked([&] { return app::smooth_with_imu(imu, options_, own, results_); });
    std::ranges::for_each(app::warnings_of(imu, found), note);
    return app::findings_json(imu, found).dump();
  }

  [[nodiscard]] py::list noise() const {
    py::list levels;
    for (const SmoothedTrack& track : results_.tracks) {
      const Findings& found = track.findings;
      levels.append(py::dict(
          **from_track_noise(track.noise), "slow_error"_a = found.slow_error,
          "slow_error_from"_a = name(found.slow_error_source), "length"_a = found.travel.length,
          "moving_time"_a = found.travel.moving_time, "ascent"_a = found.travel.ascent,
          "speed_unit"_a = found.speed_unit, "misfit"_a = track.misfit,
          "left_alone"_a = found.left_alone, "error_is_hidden"_a = found.error_is_hidden,
          "ascent_may_be_drift"_a = found.ascent_may_be_drift,
          "lone_excursions"_a = found.lone_excursions));
    }
    return levels;
  }

  [[nodiscard]] Texts warnings() const {
    Texts all = app::warnings_of(results_, [&](std::size_t i) { return names_[i]; });
    all.insert(all.begin(), doubts_.begin(), doubts_.end());
    for (std::size_t i = 0; i < results_.tracks.size(); ++i) {
      const std::string& note = results_.tracks[i].note;
      if (!note.empty())
        all.push_back(fmt::format("track {}: {}", app::in_quotes(names_[i]), note));
    }
    return all;
  }

  [[nodiscard]] Texts header() const { return app::track_header(results_.names, covariance_); }

  [[nodiscard]] int status_count() const { return results_.names.vertical_status.empty() ? 1 : 2; }

  [[nodiscard]] bool has_numeric_times() const { return results_.table.time_format.unit() > 0; }

  /// Empty unless the tracks are chains of pieces.
  [[nodiscard]] const std::vector<std::size_t>& first_pieces() const { return first_pieces_; }

  /// For each output row, the number of the piece that it was typed in.
  [[nodiscard]] std::vector<std::size_t> pieces() const {
    std::vector<std::size_t> all;
    results_.for_each_row([&](std::uint32_t i, arma::uword k, std::size_t row) {
      all.push_back(std::stoul(results_.piece(i, k, row)));
    });
    return all;
  }

  /// For each output row: its track, its time if that is on a grid, its numbers and its statuses.
  [[nodiscard]] py::tuple rows() const {
    std::vector<std::uint32_t> tracks;
    Texts times;
    std::vector<double> numbers;
    std::vector<std::string_view> statuses;
    results_.for_each_row([&](std::uint32_t i, arma::uword k, std::size_t /*row*/) {
      tracks.push_back(i);
      if (results_.on_grid)
        times.push_back(results_.table.time_format.write(results_.tracks[i].times[k]));
      results_.for_each_cell(
          i, k, covariance_, [&](double number) { numbers.push_back(number); },
          [&](std::string_view status) { statuses.push_back(status); });
    });
    return py::make_tuple(from_values(tracks.data(), tracks.size()), times,
                          from_values(numbers.data(), numbers.size()), statuses);
  }

 private:
  TrackOptions options_;
  app::CovarianceColumns covariance_;
  Texts names_;
  Texts doubts_;
  std::vector<std::size_t> first_pieces_;
  app::TrackResults results_;
};

}  // namespace

void add_frames(py::module_& module) {
  module.attr("long_track") = long_track;
  module.attr("pooled_tracks") = pooled_tracks;
  add_frame_layout(module);
  module.def("with_kept", app::with_kept);
  py::class_<Tracks>(module, "Tracks")
      .def(py::init<const FrameLayout&, py::handle, Texts, std::vector<std::uint32_t>, Texts, Array,
                    Array, py::handle>())
      .def("typical_noise", &Tracks::typical)
      .def("smooth", &Tracks::smooth)
      .def("smooth_with_imu", &Tracks::smooth_with_imu)
      .def("status_count", &Tracks::status_count)
      .def("noise", &Tracks::noise)
      .def("warnings", &Tracks::warnings)
      .def("header", &Tracks::header)
      .def("has_numeric_times", &Tracks::has_numeric_times)
      .def("first_pieces", &Tracks::first_pieces)
      .def("pieces", &Tracks::pieces)
      .def("rows", &Tracks::rows);
}

}  // namespace twofilter::python
