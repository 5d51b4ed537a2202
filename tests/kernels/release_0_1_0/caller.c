/* Calls every function of version 1 through that version's header. Returns the line of the first failure. */
#include "imro.h"

#define EXPECT(condition) if (!(condition)) return __LINE__
#define NEAR(a, b) (((a) - (b)) * ((a) - (b)) < 1e-6)

static const double A[9] = {1, 0, 1, 1, 1, 0, 0, 1, 1}, B[3] = {1, -2, 3}, ONES[6] = {1, 1, 1, 1, 1, 1};
static const int32_t ROWS[6] = {0, 2, 0, 1, 1, 2}, STARTS[4] = {0, 2, 4, 6};

static int forward(const double *x, double *out, void *data) {
    out[0] = x[0] + x[1], out[1] = x[1] + x[2], out[2] = x[0] + x[2];
    return data != 0;
}

static int adjoint(const double *r, double *out, void *data) {
    out[0] = r[0] + r[2], out[1] = r[0] + r[1], out[2] = r[1] + r[2];
    return data != 0;
}

int use_everything(const imro_api *api) {
    imro_workspace *workspaces[3];
    const imro_result *result;
    imro_options options;
    double x[3], zeros[3] = {0};
    int k;
    EXPECT(api->version >= 1 && api->describe(IMRO_ERROR_BUSY)[0]);
    EXPECT(!api->shrink(IMRO_FLOAT64, 3, B, 1, x) && x[2] == 2);
    EXPECT(!api->prox(IMRO_FLOAT64, 3, B, 1, zeros, 2, x) && x[2] == 1);
    EXPECT(!api->default_options(&options, sizeof options) && options.tol == 1e-6);
    options.tol = 1e-12;
    EXPECT(!api->create_dense(workspaces, 3, 3, IMRO_FLOAT64, A, IMRO_COLUMN_MAJOR, 3));
    EXPECT(!api->create_csc(workspaces + 1, 3, 3, IMRO_FLOAT64, ONES, IMRO_INT32, ROWS, STARTS, 6));
    EXPECT(!api->create_operator(workspaces + 2, 3, 3, IMRO_FLOAT64, forward, adjoint, 0));
    for (k = 0; k < 3; k++) {
        EXPECT(!api->solve(workspaces[k], B, 4, &options, x, &result) && x[0] == 0);
        EXPECT(!api->resume(workspaces[k], 1, &options, x, &result) && result->status == IMRO_CONVERGED);
        EXPECT(NEAR(x[0], 2) && NEAR(x[1], -1) && NEAR(result->objective, 4));
        EXPECT(!api->set_penalty(workspaces[k], ONES, zeros, 0));
        EXPECT(!api->solve(workspaces[k], B, 1, &options, x, &result) && NEAR(x[0], 1.5) && x[1] == 0);
        api->destroy(workspaces[k]);
    }
    return 0;
}
