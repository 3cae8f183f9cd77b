// The columns of a data frame as tracks, by the same rules as the program's tables.
#include "io/input_error.hpp"
#include "module.hpp"
#include "tables/findings.hpp"
#include "tables/track_results.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::python {
namespace {

using Texts = std::vector<std::string>;

/// From a `Layout` of twofilter/_table.py.
app::TrackColumns columns_of(const py::handle& layout) {
  const py::object options = layout.attr("options");
  const auto one = [&](const char* key) { return options.attr("names")(key).cast<Texts>(); };
  const auto first = [&](const char* key) {
    return one(key).empty() ? std::string() : one(key)[0];
  };
  return app::choose_columns(layout.attr("header").cast<Texts>(), {one("time"),
                                                                   first("id"),
                                                                   one("position"),
                                                                   first("lat"),
                                                                   first("lon"),
                                                                   first("alt"),
                                                                   one("position_sd"),
                                                                   one("velocity"),
                                                                   {}});
}

py::tuple choose_columns(const py::handle& layout) {
  const app::TrackColumns columns = columns_of(layout);
  return py::make_tuple(columns.time, columns.id, columns.id_is_doubtful, columns.values);
}

/// For each: its column, its kind, and whether even its numbers must be read as text.
py::list stated_columns(const py::handle& layout) {
  py::list list;
  for (const app::StatedColumn& each : columns_of(layout).stated)
    list.append(py::make_tuple(each.column, static_cast<int>(each.kind),
                               each.kind == app::StatedKind::argos_class));
  return list;
}

std::vector<double> read_stated(int kind, const Texts& cells) {
  std::vector<double> values;
  values.reserve(cells.size());
  for (const std::string& cell : cells)
    values.push_back(app::read_stated(static_cast<app::StatedKind>(kind), cell));
  return values;
}

void check_degrees(const py::handle& layout, const Array& values) {
  app::FixTable table;
  table.columns = columns_of(layout);
  table.values.assign(values.data(), values.data() + values.size());
  table.check_degrees();
}

bool is_false_id(const Texts& distinct, std::size_t rows) {
  app::TrackNames names;
  for (const std::string& name : distinct) names.number(name);
  return app::is_false_id(names, rows);
}

Texts with_dates(const Texts& dates, Texts times) {
  for (std::size_t i = 0; i < times.size(); ++i) times[i] = app::with_date(dates.at(i), times[i]);
  return times;
}

app::TimeHints time_hints(const py::handle& options) {
  app::TimeHints hints;
  if (const py::object order = options.attr("date_order"); !order.is_none()) {
    const std::string word = py::str(order);
    if (word != "day-first" && word != "month-first")
      throw py::value_error("date_order: must be day-first or month-first");
    hints.order = word == "day-first" ? app::DateOrder::day_first : app::DateOrder::month_first;
  }
  if (const py::object unit = options.attr("time_unit"); !unit.is_none()) {
    const std::string word = py::str(unit);
    for (const auto& [name, seconds] : app::time_units)
      hints.unit = name == word ? seconds : hints.unit;
    if (hints.unit == 0)
      throw py::value_error("time_unit: must be ns, us, ms, s, minutes, hours or days");
  }
  return hints;
}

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

TrackOptions track_options(const py::handle& given) {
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
  options.threads = to_count(given.attr("threads"), "threads");
  return options;
}

class Tracks {
 public:
  /// `labels` names the rows in messages. The layout's `time_sample`, if it has one, stands for
  /// the whole of a frame that these rows are part of.
  Tracks(const py::handle& layout, const Texts& names, std::vector<std::uint32_t> track,
         const Texts& times, const Array& values, const Array& stated, const py::handle& labels)
      : options_(track_options(layout.attr("options"))),
        covariance_(covariance_columns(layout.attr("options"))) {
    app::FixTable& table = results_.table;
    table.columns = columns_of(layout);
    table.track = std::move(track);
    table.values.assign(values.data(), values.data() + values.size());
    table.stated.assign(stated.data(), stated.data() + stated.size());
    names_ = names;
    for (std::size_t i = 0; i < names.size(); ++i) table.names.number(std::to_string(i));
    const auto header = layout.attr("header").cast<Texts>();
    const auto place = [&](std::size_t row, std::size_t column) {
      return fmt::format("row {}, column {}", std::string(py::str(labels[py::int_(row)])),
                         app::in_quotes(header[column]));
    };
    const std::size_t width = table.columns.values.size();
    for (std::size_t i = 0; i < table.values.size(); ++i) {
      if (table.columns.is_deviation(i % width) && table.values[i] < 0)
        throw py::value_error(place(i / width, table.columns.values[i % width]) +
                              ": a deviation cannot be negative");
    }
    const auto sample = layout.attr("time_sample").cast<Texts>();
    if (sample.empty()) table.check_degrees();
    choose_time_format(header[table.columns.time.back()], sample.empty() ? times : sample,
                       time_hints(layout.attr("options")));
    try {
      for (const std::string& time : times) table.times.push_back(table.time_format.read(time));
    } catch (const app::InputError& error) {
      throw py::value_error(place(table.times.size(), table.columns.time.back()) + ": " +
                            error.what());
    }
    options_.geographic = table.columns.geographic;
    results_.fixes = table.take_tracks();
    results_.on_grid = options_.every.has_value();
    results_.names =
        app::track_state_names(options_.geographic, table.columns.axes, options_.motion);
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

  [[nodiscard]] py::list noise() const {
    py::list levels;
    for (const SmoothedTrack& track : results_.tracks) {
      const Findings& found = track.findings;
      levels.append(py::dict(**from_track_noise(track.noise), "slow_error"_a = found.slow_error,
                             "slow_error_from"_a = name(found.slow_error_source),
                             "length"_a = found.travel.length,
                             "moving_time"_a = found.travel.moving_time,
                             "ascent"_a = found.travel.ascent, "speed_unit"_a = found.speed_unit));
    }
    return levels;
  }

  [[nodiscard]] Texts warnings() const {
    return app::warnings_of(results_, [&](std::size_t i) { return names_[i]; });
  }

  [[nodiscard]] Texts header() const { return app::track_header(results_.names, covariance_); }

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
  void choose_time_format(const std::string& column, const Texts& cells,
                          const app::TimeHints& hints) {
    app::TimeFormat& format = results_.table.time_format;
    format = app::TimeFormat(
        column, cells.size(), [&](std::size_t i) { return std::string_view(cells[i]); }, hints);
    // The first time fixes the origin. If it is bad, its own row says so.
    const auto first = std::ranges::find_if_not(cells, app::is_missing);
    if (first != cells.end() &&
        (app::number_with_either_mark(*first) || app::parse_written_time(*first))) {
      app::at_place("column " + app::in_quotes(column), [&] { return format.read(*first); });
    }
  }

  TrackOptions options_;
  app::CovarianceColumns covariance_;
  Texts names_;
  app::TrackResults results_;
};

}  // namespace

void add_frames(py::module_& module) {
  module.attr("long_track") = long_track;
  module.attr("pooled_tracks") = pooled_tracks;
  module.def("choose_columns", choose_columns)
      .def("stated_columns", stated_columns)
      .def("read_stated", read_stated)
      .def("check_degrees", check_degrees)
      .def("is_false_id", is_false_id)
      .def("with_dates", with_dates)
      .def("is_missing", app::is_missing);
  py::class_<Tracks>(module, "Tracks")
      .def(py::init<py::handle, Texts, std::vector<std::uint32_t>, Texts, Array, Array,
                    py::handle>())
      .def("typical_noise", &Tracks::typical)
      .def("smooth", &Tracks::smooth)
      .def("noise", &Tracks::noise)
      .def("warnings", &Tracks::warnings)
      .def("header", &Tracks::header)
      .def("rows", &Tracks::rows);
}

}  // namespace twofilter::python
