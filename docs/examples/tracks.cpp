// What `twofilter smooth` does without a model, for a few GPS fixes of which one is wild.
#include <twofilter/twofilter.hpp>

int main() try {
  const twofilter::Track ride{
      .times = {0, 10, 20, 30, 40, 50, 60},
      .positions = {{47.00001, 47.00049, 47.00102, 12.5, 47.00198, 47.00252, 47.00299},
                    {8.00000, 8.00052, 8.00099, 8.00151, 8.00203, 8.00248, 8.00301}}};

  const auto result = twofilter::smooth_track(ride, {.geographic = true});
  result.mean.t().print("latitude, longitude, velocity east and north");
  std::cout << "fix 3: " << name(result.status[3]) << '\n';
  return result.status[3] == twofilter::FixStatus::outlier ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
