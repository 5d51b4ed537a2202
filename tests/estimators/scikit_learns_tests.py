"""Run the installed scikit-learn's own tests of linear models, with imro's classes in place of its own.

python tests/estimators/scikit_learns_tests.py [pytest's options]

The reasons below are for scikit-learn 1.9. Any other failure fails the run.
"""

import os
import sys
from collections import Counter

import pytest
from sklearn import linear_model
from sklearn.linear_model import _coordinate_descent, _logistic

from imro import estimators

MODULES = ("test_coordinate_descent", "test_sparse_coordinate_descent", "test_logistic")

# reason: the tests that may fail for it
KNOWN = {}
REASONS = {name: reason for reason, names in KNOWN.items() for name in names.split()}


class Plugin:
    def __init__(self):
        self.excused = Counter()

    def pytest_collection_modifyitems(self, items):
        for item in items:
            if item.originalname in REASONS:
                item.add_marker(pytest.mark.xfail(reason=REASONS[item.originalname]))

    def pytest_runtest_logreport(self, report):
        if report.skipped and hasattr(report, "wasxfail"):
            self.excused[report.nodeid.partition("::")[0].rpartition("/")[2], report.wasxfail] += 1

    def pytest_terminal_summary(self, terminalreporter):
        for (module, reason), count in sorted(self.excused.items()):
            terminalreporter.write_line(f"{count:4} in {module}: {reason}")


def main():
    for module in (linear_model, _coordinate_descent, _logistic):
        for name in set(estimators.__all__) & set(vars(module)):
            setattr(module, name, getattr(estimators, name))
    modules = [f"sklearn.linear_model.tests.{name}" for name in MODULES]
    options = ["-q", "-c", os.devnull, "-p", "no:cacheprovider", "--disable-warnings", *sys.argv[1:]]
    return pytest.main([*options, "--pyargs", *modules], [Plugin()])


if __name__ == "__main__":
    sys.exit(main())
