// The flags of `twofilter smooth` for an IMU.
#include "cli/commands.hpp"

namespace twofilter::app {
namespace {

CLI::Option* add_three_numbers(CLI::App& command, const std::string& flag,
                               std::optional<arma::vec3>& to, const std::string& help,
                               double unit = 1) {
  const auto set = [&to, flag, unit](const std::string& typed) {
    const std::vector<std::string> parts = CLI::detail::split(typed, ',');
    arma::vec3& values = to.emplace(arma::fill::value(arma::datum::nan));
    for (std::size_t i = 0; parts.size() == 3 && i < 3; ++i)
      values[i] = unit * plain_number(parts[i]).value_or(NAN);
    if (values.has_nan()) throw UsageError(flag + " takes three numbers, joined by commas");
  };
  return command.add_option_function<std::string>(flag, set, help)->option_text("X,Y,Z");
}

CLI::Option* add_unit(CLI::App& command, const std::string& flag, std::optional<double>& to,
                      std::span<const std::pair<std::string_view, double>> units) {
  std::string words;
  for (const auto& each : units) words.append(each.first).append("|");
  const auto set = [&to, flag, units, words](const std::string& typed) {
    const auto found = std::ranges::find(units, typed, &std::pair<std::string_view, double>::first);
    to = found != units.end() ? found->second : plain_number(typed).value_or(0);
    if (!(*to > 0)) throw UsageError(flag + " takes " + words + "a positive number");
  };
  return command
      .add_option_function<std::string>(
          flag, set, "Or the size of one count, in " + std::string(units[0].first))
      ->option_text(words + "SIZE");
}

}  // namespace

CLI::Option* add_imu_flags(CLI::App& command, SmoothArguments& to, CLI::Option* model) {
  command.option_defaults()->group("With an IMU (what is not given is found)");
  CLI::Option* imu = command.add_option("--imu", to.imu, "A table of forces and rates of turn")
                         ->option_text("IMU.csv")
                         ->excludes("--join");
  ImuOptions& given = to.imu_options;
  for (CLI::Option* flag :
       {add_columns(command, "--imu-columns", to.imu_choices.columns, 6, "AX,AY,AZ,GX,GY,GZ",
                    "Three forces, then three rates"),
        add_columns(command, "--imu-time", to.imu_choices.time, 2, "A[,B]",
                    "Its time, or a date and a time of day"),
        add_choice(command, "--imu-time-unit", to.imu_choices.time_unit,
                   {time_units.begin(), time_units.end()}, "Of times that are numbers"),
        add_unit(command, "--force-unit", given.force_unit, force_units),
        add_unit(command, "--rate-unit", given.rate_unit, rate_units)})
    flag->needs(imu);
  const auto add_noise = [&](const char* flag, std::optional<double>& noise, const char* help) {
    return command.add_option(flag, noise, help)
        ->check(at_least(0, "a number, 0 or more"))
        ->option_text("SD");
  };
  for (CLI::Option* flag :
       {command
            .add_option("--clock-offset", given.clock_offset,
                        "How far the IMU's clock is ahead, roughly")
            ->option_text("SECONDS"),
        add_three_numbers(command, "--lever-arm", given.lever_arm,
                          "From the IMU to the antenna, in metres along its axes"),
        add_three_numbers(command, "--attitude", given.attitude, "At the first row, in degrees",
                          std::numbers::pi / 180)
            ->option_text("ROLL,PITCH,YAW"),
        add_three_numbers(command, "--force-bias", given.force_bias, "At the first row, in m/s2"),
        add_three_numbers(command, "--rate-bias", given.rate_bias, "At the first row, in rad/s"),
        add_noise("--force-noise", given.force_noise, "Of the mean over a second, in m/s2"),
        add_noise("--rate-noise", given.rate_noise, "The same, in rad/s"),
        add_noise("--force-bias-drift", given.force_bias_drift,
                  "How far that bias wanders in a second"),
        add_noise("--rate-bias-drift", given.rate_bias_drift, "The same"),
        add_noise("--clock-drift", given.clock_drift, "The same for the offset of the clock")})
    flag->needs(imu)->excludes(model);
  command.option_defaults()->group("Options");
  return imu;
}

}  // namespace twofilter::app
