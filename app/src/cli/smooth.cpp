// The flags of `twofilter smooth`.
#include "cli/commands.hpp"
#include "io/process.hpp"
#include "model_files/motion_file.hpp"

namespace twofilter::app {
namespace {

void add_track_flags(CLI::App& command, SmoothArguments& to, CLI::Option* model) {
  command.option_defaults()->group("Without a model");
  ColumnChoices& columns = to.table.columns;
  TrackOptions& tracks = to.tracks;
  std::vector<std::string_view> motions = motion_names();
  motions.pop_back();  // continuous needs a file
  CLI::Option* position =
      add_columns(command, "--position", columns.position, 3, "X,Y[,Z]", "Planar coordinates");
  for (CLI::Option* flag :
       {position,
        command.add_option("--lat", columns.latitude, "Latitude in degrees")
            ->option_text("A")
            ->excludes(position),
        command.add_option("--lon", columns.longitude, "Longitude in degrees")
            ->option_text("A")
            ->excludes(position),
        command.add_option("--alt", columns.altitude, "Altitude, or none")->option_text("A"),
        add_columns(command, "--position-sd", columns.position_sd, 2, "EAST,NORTH",
                    "Each fix's accuracy; its scale is fitted. Or none"),
        add_columns(command, "--velocity", columns.velocity, 2, "EAST,NORTH",
                    "Measured velocity, or none"),
        add_named<MotionKind>(
            command, "--motion", tracks.motion, motions,
            "constant-velocity (the default), random-walk, constant-acceleration,\nsinger, "
            "ornstein-uhlenbeck, coordinated-turn or\ndiscrete-constant-velocity")
            ->option_text("KIND"),
        command
            .add_option("--time-constant", tracks.time_constant,
                        "Of singer and ornstein-uhlenbeck (default 30)")
            ->check(positive)
            ->option_text("SECONDS"),
        command
            .add_option("--process-noise", tracks.process_noise,
                        "In m^2/s^3 for constant velocity; fitted by default")
            ->check(at_least(0, "a number, 0 or more"))
            ->option_text("DENSITY"),
        command
            .add_option("--measurement-noise", tracks.measurement_noise,
                        "In metres; fitted by default")
            ->check(positive)
            ->option_text("SD"),
        command
            .add_option("--slow-error", tracks.slow_error,
                        "The error that no smoothing removes, per axis; 0 for none")
            ->check(at_least(0, "a number, 0 or more"))
            ->option_text("METRES")}) {
    flag->excludes(model);
  }
  command.option_defaults()->group("Options");
  command.add_flag_callback(
      "--no-robust", [&tracks] { tracks.robust = false; },
      "Take the noise as Gaussian, and mark no outliers");
  command.add_flag("--robust", to.robust, "Find outliers with --model or --lag too")
      ->excludes("--no-robust");
  add_threads(command, tracks.threads);
}

}  // namespace

std::vector<CLI::Option*> add_input_flags(CLI::App& command, SmoothArguments& to) {
  command.option_defaults()->group("Input");
  add_spelling_flags(command, to.encoding, to.table.decimal);
  return {
      add_columns(command, "--time", to.table.columns.time, 2, "A[,B]",
                  "The time, or a date and a time of day"),
      add_columns(command, "--header", to.table.header, 10'000, "A,B,...",
                  "The names of the columns, if the table has no header"),
      command.add_option("--id", to.table.columns.id, "The column that names the track, or none")
          ->option_text("A"),
      add_choice(command, "--date-order", to.table.time.order,
                 {{"day-first", DateOrder::day_first},
                  {"month-first", DateOrder::month_first},
                  {"year-first", DateOrder::year_first}},
                 "Of dates such as 01/02/2024"),
      add_choice(command, "--time-unit", to.table.time.unit, {time_units.begin(), time_units.end()},
                 "Of times that are numbers"),
      command
          .add_option("--time-format", to.table.time.pattern,
                      "Such as \"%d.%m.%Y %H:%M\", if it is not recognised")
          ->option_text("PATTERN")
          ->excludes("--time-unit"),
      command
          .add_option("--time-zone", to.table.time.zone,
                      "Of times that name none: Europe/Berlin, UTC, +01:00")
          ->option_text("ZONE")};
}

void add_smooth(CLI::App& program, SmoothArguments& to) {
  CLI::App& command =
      *program.add_subcommand("smooth", "Estimate every state from all measurements");
  command
      .add_option(
          "FILE", to.input,
          "A table, GPX, TCX, KML, GeoJSON, NMEA or RTKLIB, perhaps gzipped;\n- for standard input")
      ->required();
  CLI::Option* model =
      command.add_option("--model", to.model, "A model file; without one, FILE holds tracks")
          ->option_text("M.toml");
  add_choice(command, "--method", to.method,
             {{"auto", Method::automatic},
              {"equivalent", Method::equivalent},
              {"likelihood", Method::likelihood}},
             "auto (the default) runs equivalent, and likelihood where that is more accurate");
  command
      .add_option("--tolerance", to.tolerance,
                  "Largest rounding error, in deviations (1e-9; 1e-6 without a model)")
      ->check(CLI::Range(1e-14, 1e-2))
      ->option_text("T");

  command.option_defaults()->group("Output");
  add_output(command, to.output)
      ->description("Write here; .tsv, .gpx and .geojson choose the format");
  command.add_option("--summary", to.summary, "Write the method, log-likelihood and fitted noise")
      ->option_text("S.json");
  add_choice(command, "--covariance", to.covariance,
             {{"sd", CovarianceColumns::sd},
              {"full", CovarianceColumns::full},
              {"none", CovarianceColumns::none}},
             "Deviations (the default), the whole upper triangle, or neither");
  CLI::Option* filters =
      command.add_flag("--filters", to.tracks.filters,
                       "Add the forward and the backward filter, whose fusion the result is");
  std::vector<CLI::Option*> timed{
      command
          .add_option("--plot", to.plot, "Write a page that shows the tracks, or a figure as .svg")
          ->option_text("OUT.html"),
      command.add_option("--every", to.tracks.every, "Estimate on a regular grid, not at the rows")
          ->check(positive)
          ->option_text("SECONDS")};
  const auto keep = [&to](const std::string& names) {
    to.table.columns.keep =
        names.empty() ? std::vector<std::string>() : CLI::detail::split(names, ',');
  };
  timed.push_back(command
                      .add_option_function<std::string>("--keep", keep,
                                                        "Copy the input's other columns, or these")
                      ->expected(0, 1)
                      ->option_text("[A,B,...]")
                      ->excludes(timed[1]));
  command.add_option("--lag", to.lag, "Write each row once so many more of its track have come")
      ->check(CLI::Range(0, 1'000'000))
      ->option_text("STEPS")
      ->excludes(timed[0])
      ->excludes(timed[1])
      ->excludes(filters)
      ->excludes("--method")
      ->excludes("--tolerance");
  timed.push_back(command
                      .add_option("--join", to.join,
                                  "Join the pieces of broken tracks, across gaps up to this long")
                      ->check(positive)
                      ->option_text("SECONDS")
                      ->excludes("--lag"));
  timed.push_back(command
                      .add_option("--most-work", to.most_work,
                                  "With --lag and a nonlinear model: the most steps of the filter "
                                  "that one row may cost")
                      ->check(CLI::Range(0, 1'000'000'000))
                      ->option_text("STEPS")
                      ->needs("--lag")
                      ->needs(model));
  command
      .add_flag("--open-states", to.open_states,
                "Give an infinite deviation to a state that the data never determine")
      ->needs(model)
      ->excludes("--lag");
  for (CLI::Option* flag : add_input_flags(command, to)) timed.push_back(flag);
  add_track_flags(command, to, model);
  timed.push_back(add_imu_flags(command, to, model));

  command.footer(R"(Examples:
  twofilter smooth ships.csv -o smoothed.csv --plot ships.html
  twofilter smooth ride.gpx --every 1 -o ride.geojson
  twofilter smooth gnss.csv --position-sd sd_e,sd_n --velocity ve,vn
  twofilter smooth fixes.csv --imu imu.csv -o path.csv --plot path.html
  twofilter smooth readings.csv --model model.toml --covariance full --summary fit.json
  receiver | twofilter smooth - --lag 10 --robust)");
  command.callback([&to, timed] {
    for (const CLI::Option* flag : timed) {
      const bool draws_filters = flag == timed[0] && to.tracks.filters;
      if (flag->count() > 0 && !draws_filters) to.timed_flag = flag->get_name();
    }
    if (to.lag) to.stop_descriptor = defer_interrupt();
    run_smooth(to, say);
  });
}

}  // namespace twofilter::app
