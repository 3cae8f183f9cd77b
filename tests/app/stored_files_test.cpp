// The files in format-1/ are never edited: users hold files like them.
#include <doctest/doctest.h>

#include <cmath>

#include "support/program.hpp"

namespace twofilter::test {
namespace {

std::string stored(const std::string& name) {
  return " '" TWOFILTER_SOURCE_DIR "/tests/app/format-1/" + name + "'";
}

// Each is a unit random walk with unit noise. Its posterior precision is tridiagonal, with
// diagonal 3, 3, 2 and determinant 13, so the readings 0, 0, 13 give the means 1, 3, 8.
TEST_CASE("model files of format 1 give what they always gave") {
  const Scratch scratch;
  for (const std::string kind : {"matrices", "sequence", "destination", "motion"}) {
    CAPTURE(kind);
    const Run run =
        scratch.run("smooth" + stored("readings.csv") + " --model" + stored(kind + ".toml"));
    REQUIRE(run.status == 0);
    const Table table(run.out);
    const std::string state = kind == "motion" ? "x" : "level";
    CHECK(table.number(0, state) == doctest::Approx(1));
    CHECK(table.number(1, state) == doctest::Approx(3));
    CHECK(table.number(2, state) == doctest::Approx(8));
    CHECK(table.number(2, state + "_sd") == doctest::Approx(std::sqrt(8.0 / 13)));
  }
}

TEST_CASE("a scenario of format 1 still runs") {
  CHECK(Scratch().run("evaluate" + stored("scenario.toml") + " --runs 2").out.find("two-filter") !=
        std::string::npos);
}

}  // namespace
}  // namespace twofilter::test
