// live_radar.c again, for a program that uses Eigen, in C++17 and without exceptions.
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <twofilter/eigen.hpp>

namespace {

namespace tf = twofilter::eigen;

void check(twofilter_status status) {
  if (status == TWOFILTER_OK) return;
  std::fprintf(stderr, "%s\n", twofilter_message());
  std::exit(1);
}

void print(const twofilter_result* matured) {
  const tf::View times = tf::view(matured, "time");
  const tf::View means = tf::view(matured, "mean", 4);
  for (Eigen::Index k = 0; k < times.size(); ++k)
    std::printf("%g %.12g %.12g %.12g\n", times(k), means(0, k), means(2, k),
                tf::covariance(matured, 4, k)(0, 0));
}

}  // namespace

int main() {
  tf::Handle<twofilter_model> model;
  tf::Handle<twofilter_stream> stream;
  tf::Handle<twofilter_result> matured;
  check(twofilter_model_of_motion("constant-velocity", 2, 0.5, nullptr, tf::Into(model)));
  check(tf::add_sensor(model.get(), "range azimuth", Eigen::Vector2d(20, 0.005)));
  check(twofilter_stream_new(model.get(), 3, nullptr, tf::Into(stream)));

  for (int time = 0; time < 20; ++time) {
    const Eigen::Vector2d place = Eigen::Vector2d(1000, 4000) + time * Eigen::Vector2d(50, -30);
    const Eigen::Vector2d plot(
        std::hypot(place.x(), place.y()) + 20 * std::sin(7 * time) + (time == 12 ? 500 : 0),
        std::atan2(place.x(), place.y()) + 0.005 * std::cos(5 * time));
    if (time == 10) {
      tf::Handle<unsigned char> bytes;
      std::size_t size = 0;
      check(twofilter_stream_save(stream.get(), tf::Into(bytes), &size));
      check(twofilter_stream_restore(model.get(), bytes.get(), size, tf::Into(stream)));
    }
    double squared_distance = 0;
    if (time > 1) {
      tf::Handle<twofilter_gate> gate;
      check(twofilter_stream_gate(stream.get(), time, 0, nullptr, tf::Into(gate)));
      check(tf::score(gate.get(), plot, &squared_distance));
    }
    if (squared_distance > 14) continue;
    check(tf::push(stream.get(), time, 0, plot, matured));
    print(matured.get());
  }
  check(twofilter_stream_flush(stream.get(), tf::Into(matured)));
  print(matured.get());
}
