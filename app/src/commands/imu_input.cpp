#include "commands/imu_input.hpp"

#include "motion/motion_step.hpp"

namespace twofilter::app {

ImuInput::ImuInput(const SmoothRun& run, const TimeFormat& fixes)
    : input_(run.arguments.imu, run.arguments.encoding, run.notes),
      rows_(
          input_,
          [&](const Header& header) { return imu_header_score(header, run.arguments.imu_choices); },
          true),
      table_(read_imu_table(rows_, run.arguments.imu_choices, run.arguments.table, fixes,
                            run.notes)) {}

void give_imu_rows(const SmoothRun& run, const TimeFormat& fixes, const MotionFile& file) {
  const SmoothArguments& arguments = run.arguments;
  const detail::InertialParts* parts = detail::MotionParts::inertial(file.model.motion);
  if ((parts == nullptr) != arguments.imu.empty()) {
    throw UsageError(
        parts != nullptr
            ? "the model's motion is inertial, so it needs the IMU's rows from --imu"
            : "--imu needs a model whose motion is of the kind \"inertial\", or no model");
  }
  if (parts == nullptr) return;
  const ImuInput input(run, fixes);
  arma::mat readings = input.table().imu.readings();
  readings.head_rows(3) *= arguments.imu_options.force_unit.value_or(1);
  readings.tail_rows(3) *=
      arguments.imu_options.rate_unit.value_or(input.table().rate_unit.value_or(1));
  Imu(parts->imu).append(input.table().imu.times(), readings);
}

}  // namespace twofilter::app
