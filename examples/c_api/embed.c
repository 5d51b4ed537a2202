/* Finds the jumps in a staircase signal. Python only loads the API.
 * Usage: embed PYTHON, where PYTHON is the interpreter that has imro installed. */
#include <Python.h>
#include <stdio.h>

#include "imro.h"

enum { N = 200 };

/* A turns jumps into a signal: a running sum. */
static int forward(const double *jumps, double *signal, void *data) {
    int n = *(int *)data;
    double sum = 0;
    for (int i = 0; i < n; i++) signal[i] = sum += jumps[i];
    return 0;
}

static int adjoint(const double *signal, double *out, void *data) {
    int n = *(int *)data;
    double sum = 0;
    for (int i = n - 1; i >= 0; i--) out[i] = sum += signal[i];
    return 0;
}

static int find_jumps(const imro_api *api) {
    int n = N, converged = 0;
    double b[N], x[N];
    imro_workspace *workspace;
    imro_options options;
    const imro_result *result;

    for (int i = 0; i < N; i++) b[i] = i < 50 ? 0 : i < 120 ? 2 : -1;
    api->default_options(&options, sizeof options);
    options.tol = 1e-9;

    int error = api->create_operator(&workspace, N, N, IMRO_FLOAT64, forward, adjoint, &n);
    if (!error) error = api->solve(workspace, b, 0.01, &options, x, &result);
    if (error) {
        fprintf(stderr, "imro: %s\n", api->describe(error));
    } else {
        converged = result->status == IMRO_CONVERGED;
        for (int i = 0; i < N; i++)
            if (x[i] > 1e-3 || x[i] < -1e-3) printf("jump of %+.2f at %d\n", x[i], i);
        printf("objective %.6f, gap %.1e\n", result->objective, result->gap);
    }
    api->destroy(workspace);
    return converged;
}

int main(int argc, char **argv) {
    PyConfig config;
    PyConfig_InitPythonConfig(&config);
    PyStatus status = PyConfig_SetBytesString(&config, &config.program_name, argc > 1 ? argv[1] : "python3");
    if (!PyStatus_Exception(status)) status = Py_InitializeFromConfig(&config);
    PyConfig_Clear(&config);
    if (PyStatus_Exception(status)) Py_ExitStatusException(status);

    const imro_api *api = imro_import();
    if (api == NULL) {
        PyErr_Print();
        return 1;
    }
    PyThreadState *python = PyEval_SaveThread(); /* from here on, any thread may use the API */
    int converged = find_jumps(api);
    PyEval_RestoreThread(python);
    return Py_FinalizeEx() < 0 || !converged;
}
