/* Uses the API on a new thread, while the caller holds the GIL. Plain C99, without Python's headers. */
#define _POSIX_C_SOURCE 200809L
#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include "imro.h"

enum { PATIENCE_MS = 30000 };

static struct {
    const imro_api *api;
    imro_workspace *workspace, *fit;
    const double *b;
    double *x;
    int error, finished[2];
} job;

static int go_on(const double *x, const imro_result *progress, void *data) {
    (void)x, (void)progress, (void)data;
    return 0;
}

static void *work(void *unused) {
    const imro_api *api = job.api;
    const imro_result *result;
    imro_options options, cut_short;
    imro_image image;
    double y[2] = {3, 1}, u[2] = {1, 0}, top;
    api->default_options(&options, sizeof options);
    options.callback = go_on;
    options.workers = 2;
    cut_short = options, cut_short.max_iter = 1;
    api->default_image(&image, sizeof image);
    image.axes = 2, image.shape[0] = 30, image.shape[1] = 50;
    job.error = api->shrink(IMRO_FLOAT64, 2, y, 1, y) || api->prox(IMRO_FLOAT64, 2, y, 2, u, 1, y) ||
                api->total_variation(job.workspace, &image, job.b, 0.1, NULL, job.x, &result) ||
                api->set_groups(job.workspace, NULL, 0) || api->set_penalty(job.workspace, NULL, NULL, NULL) ||
                api->lambda_max(job.fit, NULL, &options, &top) ||
                api->solve(job.fit, NULL, top / 2, &options, job.x, &result) ||
                api->solve(job.fit, NULL, top / 4, &cut_short, job.x, &result) ||
                api->solve(job.workspace, job.b, 0.2, &cut_short, job.x, &result) ||
                api->basis_pursuit(job.workspace, job.b, 0.1, &options, job.x, &result) ||
                api->solve(job.workspace, job.b, 0.2, &options, job.x, &result) ||
                api->resume(job.workspace, 0.1, &options, job.x, &result);
    close(job.finished[1]);
    return unused;
}

/* 0 if all went well, 1 after an error, 2 if the thread is stuck. */
int solve_on_new_thread(const imro_api *api, imro_workspace *workspace, imro_workspace *fit, const double *b,
                        double *x) {
    pthread_t thread;
    struct pollfd wait = {0, POLLIN, 0};
    job.api = api, job.workspace = workspace, job.fit = fit, job.b = b, job.x = x;
    if (pipe(job.finished) || pthread_create(&thread, NULL, work, NULL)) return 1;
    wait.fd = job.finished[0];
    if (poll(&wait, 1, PATIENCE_MS) != 1) return 2;
    pthread_join(thread, NULL);
    close(job.finished[0]);
    return job.error;
}
