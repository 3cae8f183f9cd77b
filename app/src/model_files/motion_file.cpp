#include "model_files/motion_file.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "model_files/model_file.hpp"
#include "model_files/names.hpp"
#include "sensors/facts.hpp"

namespace twofilter::app {
namespace {

std::vector<std::string> names_of_states(const TimedModel& model,
                                         const std::vector<std::string>& axes) {
  const Motion& motion = model.motion;
  std::vector<std::string> names = motion.state_names();
  if (model.frame == Frame::wgs84) {
    if (!axes.empty()) throw ModelError("frame", {}, "wgs84 has names of its own for the axes");
    detail::check_geographic(motion);
    detail::name_geographic_states(motion, names);
  }
  for (const std::string& axis : axes) {
    if (axis == "track" || axis == "time" || axis == "status")
      throw ModelError("motion.axes", {},
                       fmt::format("\"{}\" is the name of another column of the result", axis));
  }
  const std::size_t per_axis = motion.states_per_axis();
  for (std::size_t i = 0; i < axes.size() * per_axis; ++i)
    names[i] = std::array{"", "v_", "a_"}.at(i % per_axis) + axes[i / per_axis];
  return names;
}

Source read_source(const TomlValue& table, std::size_t first, std::size_t count) {
  Source source{{}, first, count};
  const auto when = table.find("when");
  if (!when) return source;
  source.place = when->place();
  for (const std::string& column : when->keys()) {
    Condition& condition = source.conditions.emplace_back(Condition{column});
    const TomlValue given = (*when)[column];
    for (const TomlValue& each : given.is_list() ? given.list() : std::vector{given}) {
      each.is_text() ? void(condition.texts.emplace_back(trimmed(each.text())))
                     : condition.numbers.push_back(each.number());
    }
    if (condition.texts.empty() && condition.numbers.empty()) given.fail("is empty");
  }
  if (source.conditions.empty()) when->fail("must name a column, as in { source = \"west\" }");
  return source;
}

/// A value may go to one sensor only.
void check_shared_columns(const TomlValue& table, const std::vector<std::string>& columns,
                          const Source& source, const MotionFile& file) {
  const auto may_meet = [&](const Source& other) {
    const auto excludes = [&](const Condition& own) {
      const auto theirs = std::ranges::find(other.conditions, own.column, &Condition::column);
      const auto fits = [&](const auto& value) { return theirs->holds(fmt::format("{}", value)); };
      return theirs != other.conditions.end() && std::ranges::none_of(own.texts, fits) &&
             std::ranges::none_of(own.numbers, fits);
    };
    return std::ranges::none_of(source.conditions, excludes);
  };
  for (const Source& other : file.sources) {
    const auto theirs = std::span(file.columns).subspan(other.first, other.count);
    const auto shared = std::ranges::find_first_of(columns, theirs);
    if (shared == columns.end() || !may_meet(other)) continue;
    table["columns"].fail(fmt::format(
        "{} belongs to another sensor already; a `when` on each could tell their rows apart",
        in_quotes(*shared)));
  }
}

/// They are quantities, or else all are states.
void read_measures(const TomlValue& list, const std::vector<std::string>& states, Frame frame,
                   Sensor& to) {
  const std::vector<std::string_view> quantities = names_up_to(detail::last_quantity());
  const std::vector<TomlValue> measures = list.list();
  const auto is_state = [&](const TomlValue& each) {
    return std::ranges::count(states, each.text()) > 0;
  };
  const auto is_quantity = [&](const TomlValue& each) {
    return std::ranges::count(quantities, each.text()) > 0;
  };
  const bool has_own_names = !states.empty() && states[0] != "x";
  const bool are_states =
      frame == Frame::plane && std::ranges::any_of(measures, [&](const TomlValue& each) {
        return is_state(each) && (has_own_names || !is_quantity(each));
      });
  if (are_states) to.matrix.zeros(measures.size(), states.size());
  for (arma::uword i = 0; const TomlValue& each : measures) {
    are_states ? void(to.matrix(i++, each.choice({states.begin(), states.end()})) = 1)
               : to.measures.push_back(static_cast<Quantity>(each.choice(quantities)));
  }
}

void read_sensor(const TomlValue& table, std::vector<std::string_view> keys, MotionFile& to) {
  keys.insert(keys.end(), {"columns", "measures", "sd", "position", "angle_unit", "covariance",
                           "velocity", "orientation", "heading", "bias_sd", "bias_drift", "robust",
                           "matrix", "when", "bias_shared"});
  table.allow(keys);
  Sensor& sensor = to.model.sensors.emplace_back();
  const std::vector<std::string> columns = table["columns"].names();
  const auto check_count = [&](const char* key) {
    if (const std::size_t count = table[key].list().size(); count != columns.size())
      table[key].fail(
          fmt::format("has {} entries, but there are {} columns", count, columns.size()));
  };
  if (const auto matrix = table.find("matrix")) {
    if (table.find("measures")) matrix->fail("cannot be given beside `measures`");
    check_count("matrix");
    sensor.matrix = matrix->matrix();
  } else {
    check_count("measures");
    read_measures(table["measures"], to.state_names, to.model.frame, sensor);
  }
  const Source source = read_source(table, to.columns.size(), columns.size());
  check_shared_columns(table, columns, source, to);
  to.sources.push_back(source);
  sensor.sd.ones(columns.size());
  arma::vec scales(columns.size());
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const bool is_angle = !sensor.measures.empty() && detail::row_of(sensor.measures[i]).is_angle();
    to.columns.push_back(columns[i]);
    to.scales.push_back(scales[i] = is_angle ? angle_scale(table) : 1);
    sensor.sd[i] = is_angle ? 0.02 : 1;
  }
  to.unknown.sensors.push_back(!table.find("sd") && !table.find("covariance"));
  for (const auto& [key, field] :
       {std::pair{"bias_sd", &Sensor::bias_sd}, {"bias_drift", &Sensor::bias_drift}}) {
    if (!table.find(key)) continue;
    check_count(key);
    sensor.*field = table[key].vector() % scales;
  }
  sensor.robust = table.find("robust") && table["robust"].flag();
  sensor.bias_shared = table.find("bias_shared") && table["bias_shared"].flag();
}

/// Once all sensors' own columns are known.
void read_fact_columns(const std::vector<TomlValue>& tables, MotionFile& to) {
  const auto has_when = [](const Source& source) { return !source.conditions.empty(); };
  if (std::ranges::none_of(to.sources, has_when)) to.sources.clear();
  // A column of measurements is read only in the rows of its source, so no fact can refer to it.
  to.all_columns = to.sources.empty() ? to.columns : std::vector<std::string>(to.columns.size());
  std::span<const double> scales = to.scales;
  for (std::size_t s = 0; Sensor & sensor : to.model.sensors) {
    const std::size_t count = sensor.sd.n_elem;
    to.facts.emplace_back(tables[s++], scales.first(count), sensor, to.all_columns);
    scales = scales.subspan(count);
  }
  std::ranges::copy(to.columns, to.all_columns.begin());
}

/// Returns the table's `time` as it was written.
std::string read_own_time(const TomlValue& table, std::optional<double>& number) {
  const auto time = table.find("time");
  if (!time) return {};
  if (time->is_text()) return time->text();
  number = time->number();
  return fmt::format("{}", time->number());
}

/// Of the sensors, and of the sizes of their facts.
void check_sensors(const MotionFile& file) {
  const detail::Sensing sensing(file.model);
  const arma::mat none(file.all_columns.size(), 1, arma::fill::value(arma::datum::nan));
  std::ignore =
      detail::facts_columns(file.model, sensing, file.facts_of(none), file.values_of(none));
}

void check_degrees(const Sensor& sensor, const std::string* columns, const double* values) {
  for (std::size_t i = 0; i < sensor.measures.size(); ++i) {
    const Quantity quantity = sensor.measures[i];
    if (const auto fault = detail::fault_of({quantity == Quantity::latitude ? values[i] : 0,
                                             quantity == Quantity::longitude ? values[i] : 0}))
      throw InputError(fmt::format("column {}: {}", in_quotes(columns[i]), *fault));
  }
}

}  // namespace

bool has_motion(const TomlValue& file) { return file.find("motion") || file.find("mode"); }

MotionFile read_motion_file(const TomlValue& file, std::vector<std::string_view> other_keys,
                            const std::vector<std::string_view>& other_sensor_keys) {
  other_keys.insert(other_keys.end(), {"format", "time", "id", "linearisation", "motion", "sensor",
                                       "prior", "destination", "mode", "rates", "frame"});
  file.allow(other_keys);
  const auto text = [&](std::string_view key) { return file.find(key) ? file[key].text() : ""; };
  try {
    GivenMotion given_motion = read_motion(file);
    MotionFile result{text("time"), text("id"), {std::move(given_motion.motion)}};
    if (const auto frame = file.find("frame"))
      result.model.frame = static_cast<Frame>(frame->choice(names_up_to(Frame::wgs84)));
    result.state_names = names_of_states(result.model, given_motion.axis_names);
    result.unknown.densities = std::move(given_motion.lacks_noise);
    result.unknown.switching = std::move(given_motion.lacks_stay);
    for (const TomlValue& table : file["sensor"].list())
      read_sensor(table, other_sensor_keys, result);
    read_fact_columns(file["sensor"].list(), result);
    if (const auto prior = file.find("prior")) {
      const Motion& motion = result.model.motion;
      const std::size_t given =
          motion.kind() == MotionKind::inertial ? (*prior)["mean"].vector().n_elem : 0;
      const bool is_leading =
          given == inertial_state::attitude || given == inertial_state::force_bias;
      result.model.prior = read_prior(*prior, is_leading ? given : motion.states(), {"time"});
      result.prior_time = read_own_time(*prior, result.model.prior_time);
    }
    if (const auto given = file.find("linearisation")) {
      result.model.linearisation =
          static_cast<Linearisation>(given->choice(names_up_to(Linearisation::sigma_points)));
    }
    if (const auto destination = file.find("destination")) {
      destination->allow({"mean", "covariance", "origin_covariance", "time"});
      result.destination_time =
          read_own_time(*destination, result.destination.emplace(read_end(*destination)).time);
    }
    check_sensors(result);
    return result;
  } catch (const Error& error) {
    throw InputError(file.locate(error));
  }
}

void MotionFile::require_numeric_times(const TomlValue& source, std::string_view language) const {
  const std::string cause =
      fmt::format("must be a number in {}, where times are numbers", language);
  if (!prior_time.empty() && !model.prior_time) source["prior"]["time"].fail(cause);
  if (destination && !destination_time.empty() && !destination->time)
    source["destination"]["time"].fail(cause);
}

std::string MotionFile::label(std::size_t component) const {
  const std::string& column = columns[component];
  if (std::ranges::count(columns, column) == 1) return column;
  const auto own = std::ranges::find_if(
      sources, [&](const Source& each) { return component < each.first + each.count; });
  std::string name;
  for (const Condition& condition : own->conditions) name += condition.example() + "_";
  return name + column;
}

bool MotionFile::has_measurement(const double* cells) const {
  return detail::any_present(cells, columns.size());
}

arma::mat MotionFile::values_of(const arma::mat& cells) const {
  arma::mat values = cells.head_rows(columns.size());
  values.each_col() %= arma::vec(scales);
  return values;
}

std::vector<Facts> MotionFile::facts_of(const arma::mat& cells) const {
  std::vector<Facts> result;
  if (!has_facts()) return result;
  for (const FactColumns& each : facts) result.push_back(each.of(cells));
  return result;
}

void MotionFile::check_row(std::span<const double> cells) const {
  const arma::vec row(cells.data(), cells.size());
  for (std::size_t s = 0, first = 0; s < facts.size(); first += model.sensors[s++].sd.n_elem) {
    const std::size_t count = model.sensors[s].sd.n_elem;
    if (is_geographic()) check_degrees(model.sensors[s], &columns[first], &cells[first]);
    if (facts[s].empty() || !detail::any_present(&cells[first], count)) continue;
    if (const auto column = facts[s].lacking(cells.subspan(first, count), cells)) {
      throw InputError(fmt::format("column {} is empty, but the sensor of {} needs it",
                                   in_quotes(all_columns[*column]), in_quotes(columns[first])));
    }
    try {
      arma::vec unused(detail::SensorSpan{0, count, 0}.facts_size());
      detail::read_facts(model, s, facts[s].of(row), &cells[first], {}, unused.memptr());
    } catch (const Error& error) {
      throw InputError(error.what());
    }
  }
}

bool MotionFile::has_unknowns() const {
  return std::ranges::count(unknown.densities, true) + std::ranges::count(unknown.sensors, true) +
             std::ranges::count(unknown.switching, true) >
         0;
}

}  // namespace twofilter::app
