// Motion files whose sensors move, have biases or give wild plots, with and without a lag.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <numbers>

#include "support/models.hpp"
#include "support/program.hpp"

namespace twofilter::test {
namespace {

const std::string steady_walk = "[motion]\nkind = 'random-walk'\naxes = 2\nnoise = 0\n";

/// A straight track with noise of deviation 5, in which every twentieth row is far off.
std::string spoilt_rows() {
  Random random(4);
  std::string rows = "t,x,y\n";
  for (int k = 0; k < 300; ++k) {
    const arma::vec noise = 5 * random.normal(2, 1);
    rows += fmt::format("{},{},{}\n", k, 10 * k + noise[0], noise[1] + (k % 20 == 7 ? 900 : 0));
  }
  return rows;
}

}  // namespace

TEST_CASE_FIXTURE(Scratch, "a sensor's noise and pose may come from columns") {
  // From (0, 0) and (30, 0), heading east and south, a target at (30, 40) is seen exactly.
  write(
      "m.toml",
      steady_walk +
          "[[sensor]]\ncolumns = ['r', 'b']\nmeasures = ['range', 'azimuth']\n"
          "angle_unit = 'degrees'\nsd = ['r_sd', 1]\nposition = ['east', 0]\nheading = 'course'\n");
  const std::string rows =
      fmt::format("t,r,b,r_sd,east,course\n0,50,{},2,0,90\n1,,,,,\n2,40,180,3,30,180\n",
                  std::atan2(3, 4) * 180 / std::numbers::pi - 90);
  write("t.csv", rows);
  const auto information = [](const arma::vec& along, double sd, double range) -> arma::mat {
    const arma::vec across{-along[1], along[0]};
    return along * along.t() / (sd * sd) +
           across * across.t() / std::pow(range * std::numbers::pi / 180, 2);
  };
  const arma::mat expected = arma::inv(information({0.6, 0.8}, 2, 50) + information({0, 1}, 3, 40));
  for (const std::string lag : {"", " --lag 5"}) {
    const Table table(run("smooth t.csv --model m.toml --covariance full" + lag).out);
    CHECK(table.number(0, "x") == doctest::Approx(30));
    CHECK(table.number(0, "y") == doctest::Approx(40));
    CHECK(table.number(0, "cov_x_y") == doctest::Approx(expected(0, 1)));
    CHECK(table.number(2, "cov_y_y") == doctest::Approx(expected(1, 1)));
    CHECK(table.text(1, "status") == "no-fix");

    write("bad.csv", replaced(rows, "3,30", "3,"));
    CHECK(run("smooth bad.csv --model m.toml" + lag).says("line 4: column \"east\" is empty"));
    write("bad.csv", replaced(rows, "3,30", "-3,30"));
    CHECK(run("smooth bad.csv --model m.toml" + lag).says("line 4: sensor[0].sd: entry 0 is -3"));
  }
}

TEST_CASE_FIXTURE(Scratch, "a bias is written in the units of its sensor") {
  // The target is known to lie due north, so one bearing of 1 degree is half bias and half noise.
  write(
      "m.toml",
      steady_walk +
          "[prior]\nmean = [0, 100]\ncovariance = [[0, 0], [0, 0]]\ntime = '2024-05-01T10:00:00Z'\n"
          "[[sensor]]\ncolumns = ['b']\nmeasures = ['azimuth']\nangle_unit = 'degrees'\n"
          "sd = [0.5]\nbias_sd = [0.3]\nbias_drift = [0.1]\n");
  write("t.csv", "time,b\n2024-05-01T10:00:16Z,1\n");
  for (const std::string lag : {" --lag 1", ""}) {
    const Table table(run("smooth t.csv --model m.toml --summary s.json" + lag).out);
    CHECK(table.number(0, "b_bias") == doctest::Approx(0.5));
    CHECK(table.number(0, "b_bias_sd") == doctest::Approx(std::sqrt(0.125)));
  }
  CHECK(nlohmann::json::parse(read("s.json"))["biases"]["1"]["b_bias"]["mean"] ==
        doctest::Approx(0.5));
}

TEST_CASE_FIXTURE(Scratch, "on request wild rows are outliers, also with a lag and fitted noise") {
  write("t.csv", spoilt_rows());
  write("m.toml",
        "[motion]\nkind = 'constant-velocity'\naxes = 2\n[[sensor]]\ncolumns = ['x', "
        "'y']\nmeasures = ['x', 'y']\n");
  write("matrices.toml",
        "states = ['y']\nmeasurements = ['y']\nprior = {mean = [0], covariance = [[100]]}\n"
        "transition = {matrix = [[1]], noise = [[0]]}\nmeasurement = {matrix = [[1]], noise = "
        "[[25]]}\n");
  for (const std::string flags :
       {"--model matrices.toml", "--lag 10", "--model m.toml", "--model m.toml --lag 10"}) {
    CAPTURE(flags);
    const Table table(run("smooth t.csv --robust --summary s.json " + flags).out);
    REQUIRE(table.rows() == 300);
    std::size_t wrong = 0;
    for (std::size_t k = 0; k < 300; ++k) {
      wrong += (table.text(k, "status") == "outlier") != (k % 20 == 7) ? 1 : 0;
      CHECK(std::abs(table.number(k, "y")) < 8);
    }
    CHECK(wrong <= 1);
  }
  CHECK(nlohmann::json::parse(read("s.json"))["sd"]["y"] == doctest::Approx(5).epsilon(0.2));
  CHECK(run("smooth t.csv --model m.toml").out.find("outlier") == std::string::npos);
}

}  // namespace twofilter::test
