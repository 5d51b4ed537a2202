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
KNOWN = {
    "matches the sentence of a message, where imro reports the same cause": """
        test_enet_nonfinite_params test_multi_task_lasso_and_enet test_enet_l1_ratio
    """,
    "expects the gap to 1e-21, where imro's allows for its own rounding": "test_lasso_dual_gap",
    "expects coordinate descent's trouble on a problem that imro solves": """
        test_lasso_alpha_warning test_enet_coordinate_descent_raises_convergence
        test_sparse_enet_coordinate_descent
    """,
    "looks at the use of a given Gram matrix, which imro never reads": """
        test_elasticnet_precompute_incorrect_gram test_overridden_gram_matrix test_lassoCV_does_not_set_precompute
    """,
    "expects a wrong layout to fail, or X to be overwritten": """
        test_check_input_false test_enet_copy_X_False_check_input_False
    """,
    "follows the iterations of one of scikit-learn's solvers": """
        test_warm_start_convergence_with_regularizer_decrement test_warm_start_newton_solver test_zero_max_iter
        test_logistic_regression_callback_support
    """,
    "expects the words of one of its solvers' warnings, or a warning where imro has converged": """
        test_max_iter test_newton_cholesky_fallback_to_lbfgs test_logistic_regression_callback_support_warning
    """,
    "expects a limit of one of its solvers, mostly liblinear": """
        test_check_solver_option test_liblinear_dual_random_state test_dtype_match test_large_sparse_matrix
        test_liblinear_with_large_values test_liblinear_multiclass_raises
    """,
    "expects notice of scikit-learn's plans to drop an argument": """
        test_path_function_deprecated_n_alphas test_penalty_deprecated test_l1_ratio_None_deprecated
        test_logisticregressioncv_warns_with_use_legacy_attributes test_logisticregression_warns_with_n_jobs
        test_lr_penalty_l1ratio_incompatible test_lr_scoring_warns
    """,
    "calls a private function": """
        test_logistic_cv_multinomial_score test_logreg_predict_proba_multinomial test_get_default_scorer
    """,
}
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
