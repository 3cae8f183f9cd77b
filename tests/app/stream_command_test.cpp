#include <doctest/doctest.h>

#include "support/program.hpp"

namespace twofilter::test {

TEST_CASE_FIXTURE(Scratch, "with a lag, a row is written while the pipe is still open") {
  write("m.toml",
        "states = ['x']\nmeasurements = ['z']\nprior = {mean = [0], covariance = [[1]]}\n"
        "transition = {matrix = [[1]], noise = [[0]]}\nmeasurement = {matrix = [[1]], noise = "
        "[[1]]}\n");
  // The writer holds back the last row until it has read the first estimate.
  write("talk.sh",
        "mkfifo in out\n\"$1\" smooth - --model m.toml --lag 1 <in >out &\nexec 3>in 4<out\n"
        "printf 'z\\r\\n1\\r\\n2\\r\\n' >&3\nread -t 20 header <&4 && read -t 20 first <&4 || exit "
        "9\n"
        "echo 5 >&3\nexec 3>&-\necho \"$header\"; echo \"$first\"; cat <&4\n");
  const Run result = run("--version >/dev/null && bash talk.sh '" TWOFILTER_PROGRAM "'");
  REQUIRE(result.status == 0);
  const Table table(result.out);
  REQUIRE(table.rows() == 3);
  CHECK(table.number(0, "x") == doctest::Approx(1));
  CHECK(table.number(1, "x") == doctest::Approx(2));
  CHECK(table.number(2, "x_sd") == doctest::Approx(0.5));
}

TEST_CASE_FIXTURE(Scratch, "with a lag, interleaved tracks lose no row") {
  write("t.csv", "id,t,x\na,0,0\nb,0,9\na,2,4\na,1,2\na,3,6\na,3,6\na,0.5,1\na,,7\nb,1,8\na,4,\n");
  CHECK(run("smooth t.csv --lag 2").status == 2);
  const Table table(run("smooth t.csv --lag 2 --process-noise 1 --measurement-noise 1").out);
  std::string rows;
  for (std::size_t i = 0; i < table.rows(); ++i)
    rows += table.text(i, "track") + table.text(i, "time") + ":" + table.text(i, "status") + " ";
  CHECK(rows ==
        "a0:used a1:used a2:used a0.5:late a:no-time a3:used a3:duplicate a4:no-fix b0:used "
        "b1:used ");
  CHECK(table.number(1, "vx") == doctest::Approx(2));
  CHECK(table.number(7, "x") == doctest::Approx(8));
  CHECK(table.number(9, "vx") == doctest::Approx(-1));
}

}  // namespace twofilter::test
