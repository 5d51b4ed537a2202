/* The cores that a process may use on Linux, and where its helper threads go. */
#ifndef IMRO_CORES_H
#define IMRO_CORES_H

#include <dlfcn.h>
#include <link.h>
#include <string.h>

static inline int imro_name_openmp(struct dl_phdr_info *library, size_t size, void *found) {
    const char *name = library->dlpi_name;
    (void)size;
    if (!name || !(strstr(name, "libgomp") || strstr(name, "libomp") || strstr(name, "libiomp"))) return 0;
    *(const char **)found = name;
    return 1;
}

/* Asked to bind its threads, an OpenMP library ties the main thread to one core, and new threads inherit that.
   The first such library to load still knows the cores that there were before. */
static inline void imro_add_openmp_places(cpu_set_t *cores) {
    const char *name = NULL;
    int (*places)(void), (*size_of)(int), members[CPU_SETSIZE], place, i;
    void (*list)(int, int *), *library;
    if (!(getenv("OMP_PROC_BIND") || getenv("OMP_PLACES") || getenv("GOMP_CPU_AFFINITY"))) return;
    if (!dl_iterate_phdr(imro_name_openmp, &name) || !(library = dlopen(name, RTLD_LAZY | RTLD_NOLOAD))) return;
    places = (int (*)(void))dlsym(library, "omp_get_num_places");
    size_of = (int (*)(int))dlsym(library, "omp_get_place_num_procs");
    list = (void (*)(int, int *))dlsym(library, "omp_get_place_proc_ids");
    for (place = places && size_of && list ? places() : 0; place-- > 0;) {
        if (size_of(place) > CPU_SETSIZE) continue;
        list(place, members);
        for (i = size_of(place); i-- > 0;) CPU_SET(members[i], cores);
    }
    dlclose(library);
}

static inline int imro_find_cores(cpu_set_t *cores) {
    if (sched_getaffinity(0, sizeof *cores, cores)) return 0;
    imro_add_openmp_places(cores);
    return 1;
}

static inline int imro_cores(void) {
    cpu_set_t cores;
    return imro_find_cores(&cores) ? CPU_COUNT(&cores) : (int)sysconf(_SC_NPROCESSORS_ONLN);
}

/* While the other cores look busy, as when BLAS threads idle there, Linux leaves a new thread on the caller's
   core for longer than most solves take. */
static inline void imro_keep_apart(pthread_t thread) {
    cpu_set_t cores;
    int own = sched_getcpu();
    if (own < 0 || own >= CPU_SETSIZE || !imro_find_cores(&cores)) return;
    CPU_CLR(own, &cores);
    if (CPU_COUNT(&cores)) pthread_setaffinity_np(thread, sizeof cores, &cores);
}

#endif
