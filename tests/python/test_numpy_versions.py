import subprocess
import sys

SCRIPT = """
import numpy
numpy.__version__ = "2.1.0"
try:
    import twofilter as tf
except ImportError as error:
    assert "pybind11 2.12" in str(error) and "numpy<2" in str(error), error
    print("refused")
else:
    model = tf.Model(tf.Prior([0], 1), tf.Equation(1, 0), tf.Equation(1, 1))
    assert abs(tf.smooth(model, [1, 2, 3]).mean - 1.5).max() < 1e-12
    print("works")
"""


def test_numpy_2_works_or_is_refused_at_import():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert run.stdout.strip() in ("works", "refused"), run.stderr
