"""Descriptors, signals and limits, through a shell."""
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

PROGRAM = Path(os.environ["TWOFILTER"]).resolve()
ROWS = "t,x\n" + "".join(f"{t},{3 * t}\n" for t in range(20))
LAG = ["--lag", "5", "--process-noise", "1", "--measurement-noise", "1"]


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "in.csv").write_text(ROWS)
    return lambda line: subprocess.run(["bash", "-c", line, PROGRAM], cwd=tmp_path, text=True,
                                       capture_output=True, timeout=60)


@pytest.mark.parametrize("line", ["- -o in.csv < in.csv", "in.csv >> in.csv",
                                  "/dev/stdin --summary in.csv < in.csv"])
def test_an_input_is_never_written_to(shell, tmp_path, line):
    assert "is an input" in shell(f'"$0" smooth {line}').stderr
    assert (tmp_path / "in.csv").read_text() == ROWS


@pytest.mark.parametrize("line", ["/dev/stderr 2>>log", "/dev/fd/5 5>>log", "/dev/stdout >>log"])
def test_a_descriptor_is_written_to_and_not_replaced(shell, tmp_path, line):
    assert shell(f'echo before >log; "$0" smooth in.csv -o {line}').returncode == 0
    assert (tmp_path / "log").read_text().startswith("before\n")
    assert (tmp_path / "log").read_text().count(",used\n") == 20


def test_closed_descriptors_catch_nothing(shell, tmp_path):
    assert shell('"$0" smooth in.csv -o out.csv 2>&-').returncode == 0
    assert "twofilter" not in (tmp_path / "out.csv").read_text()
    assert "cannot write" in shell('"$0" smooth in.csv >&-').stderr
    assert "cannot write" in shell('"$0" smooth in.csv -o b.csv --summary /dev/fd/3 3>&-').stderr


@pytest.mark.parametrize("end", [signal.SIGINT, signal.SIGTERM, "a bad row"])
def test_a_live_feed_loses_no_row_however_it_ends(tmp_path, end):
    out = tmp_path / "out.csv"
    with subprocess.Popen([PROGRAM, "smooth", "-", *LAG, "-o", out], stdin=subprocess.PIPE,
                          text=True, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)) as child:
        print(ROWS + "20,6", end="", file=child.stdin, flush=True)
        while child.poll() is None and not (out.exists() and out.read_text().count("used") == 15):
            time.sleep(0.01)
        if isinstance(end, str):
            print("oops", file=child.stdin, flush=True)
        else:
            child.send_signal(end)
        assert child.wait(60) == (1 if isinstance(end, str) else -end)
    assert out.read_text().count(",used\n") == 20
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize("megabytes", [150, 250, 400])
def test_the_program_ends_under_a_cap_on_memory(shell, root, megabytes):
    done = shell(f'unset OPENBLAS_NUM_THREADS; ulimit -v {megabytes}000; "$0" smooth in.csv')
    # Some builds of OpenBLAS take their 128 MiB as they are loaded, before the program starts.
    starts = shell(f'ulimit -v {megabytes}000; "$0" --help').returncode == 0
    assert starts or (megabytes == 150 and "out of memory" in done.stderr)
    assert done.stdout.count(",used\n") == (20 if starts else 0)
    fall = root / "docs/examples/fall"
    done = shell(f'ulimit -v {megabytes}000; "$0" smooth {fall}.csv --model {fall}.toml')
    assert done.returncode == 0 or (megabytes < 400 and "out of memory" in done.stderr)


@pytest.mark.parametrize("start", ['"#"', "'#'", '"\\"#"', '"=,"'])
def test_a_deep_key_is_refused_whatever_it_starts_with(shell, tmp_path, start):
    (tmp_path / "m.toml").write_text(f'a = """#""""\n{(start + ".") * 200_000}b = 1\n')
    assert "line 2: a key is nested too deeply" in shell('"$0" smooth in.csv --model m.toml').stderr
