//go:build cgo && unix

#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "bridge.h"

// Fortran units for OUTSDIF.d and for CUTEst's scratch file.
enum { DATA_UNIT = 42, SCRATCH_UNIT = 11 };

// CUTEst's status for an array of the wrong size.
enum { BAD_SIZE = 2 };

// inside is set while this thread runs Fortran.
static __thread int inside;

// A Fortran STOP calls exit(0), which would pass for success.
static void fail_if_stopped(void) {
	if (inside) {
		fputs("sqppen: the Fortran code of the SIF problem or of CUTEst stopped the program\n", stderr);
		_exit(1);
	}
}

static void watch_for_stop(void) { atexit(fail_if_stopped); }

// CALL calls routine k, whose parameters have the parenthesised types.
#define CALL(k, types, ...) \
	do { \
		inside = 1; \
		((void(*) types)p->routine[k])(__VA_ARGS__); \
		inside = 0; \
	} while (0)

typedef int32_t *I;
typedef double *D;

int sif_is_loaded(const char *path) {
	void *handle = dlopen(path, RTLD_LAZY | RTLD_LOCAL | RTLD_NOLOAD);
	if (handle != NULL)
		dlclose(handle);
	return handle != NULL;
}

// The message is fetched here because dlerror is per thread.
void *sif_dlopen(const char *path, char *message, int size) {
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	pthread_once(&once, watch_for_stop);
	void *handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
	if (handle == NULL)
		snprintf(message, size, "%s", dlerror());
	return handle;
}

void sif_load_routines(void *routine, const char *path) { ((void (*)(const char *))routine)(path); }

void sif_unload_routines(void *routine) { ((void (*)(void))routine)(); }

int32_t sif_open_data(sif_problem *p, const char *padded_path) {
	int32_t status = 0, unit = DATA_UNIT;
	CALL(SIF_OPEN, (I, const char *, I), &unit, padded_path, &status);
	return status;
}

int32_t sif_close_data(sif_problem *p) {
	int32_t status = 0, unit = DATA_UNIT;
	CALL(SIF_CLOSE, (I, I), &unit, &status);
	return status;
}

int32_t sif_dimensions(sif_problem *p) {
	int32_t status = 0, unit = DATA_UNIT;
	CALL(SIF_CDIMEN, (I, I, I, I), &status, &unit, &p->n, &p->m);
	if (status == 0)
		CALL(SIF_CNOOBJ, (I, I, I), &status, &unit, &p->no_objective);
	return status;
}

int32_t sif_setup(sif_problem *p, D x, D xl, D xu, D y, D cl, D cu, I equation, I linear) {
	int32_t status = 0, unit = DATA_UNIT, scratch = SCRATCH_UNIT, silent = 0, file_order = 0;
	CALL(SIF_CSETUP, (I, I, I, I, I, I, D, D, D, D, D, D, I, I, I, I, I), &status, &unit, &silent, &scratch,
		&p->n, &p->m, x, xl, xu, y, cl, cu, equation, linear, &file_order, &file_order, &file_order);
	return status;
}

// Fortran passes the length of each string after the other arguments.
int32_t sif_names(sif_problem *p, char *problem, char *vars, char *rows) {
	int32_t status = 0;
	CALL(SIF_CNAMES, (I, I, I, char *, char *, char *, size_t, size_t, size_t), &status, &p->n, &p->m,
		problem, vars, rows, SIF_NAME_LENGTH, SIF_NAME_LENGTH, SIF_NAME_LENGTH);
	return status;
}

int32_t sif_sizes(sif_problem *p) {
	int32_t status = 0;
	CALL(SIF_CDIMSCJ, (I, I), &status, &p->jacobian_size);
	if (status == 0)
		CALL(SIF_CDIMSH, (I, I), &status, &p->hessian_size);
	return status;
}

static int32_t check_count(int32_t status, int32_t count, int32_t want) {
	return status == 0 && count != want ? BAD_SIZE : status;
}

int32_t sif_jacobian_pattern(sif_problem *p, I rows, I cols) {
	int32_t status = 0, count = 0;
	CALL(SIF_CSJP, (I, I, I, I, I), &status, &count, &p->jacobian_size, cols, rows);
	return check_count(status, count, p->jacobian_size);
}

int32_t sif_hessian_pattern(sif_problem *p, I rows, I cols) {
	int32_t status = 0, count = 0;
	CALL(SIF_CSHP, (I, I, I, I, I, I), &status, &p->n, &count, &p->hessian_size, rows, cols);
	return check_count(status, count, p->hessian_size);
}

int32_t sif_values(sif_problem *p, D x, D f, D c) {
	int32_t status = 0;
	CALL(SIF_CFN, (I, I, I, D, D, D), &status, &p->n, &p->m, x, f, c);
	return status;
}

int32_t sif_gradient(sif_problem *p, D x, D g) {
	int32_t status = 0, derivatives = 1;
	double f;
	CALL(SIF_COFG, (I, I, D, D, D, I), &status, &p->n, x, &f, g, &derivatives);
	return status;
}

int32_t sif_jacobian(sif_problem *p, D x, D c, D values, I rows, I cols) {
	int32_t status = 0, count = 0, derivatives = 1;
	CALL(SIF_CCFSG, (I, I, I, D, D, I, I, D, I, I, I), &status, &p->n, &p->m, x, c, &count, &p->jacobian_size,
		values, cols, rows, &derivatives);
	return check_count(status, count, p->jacobian_size);
}

int32_t sif_hessian(sif_problem *p, D x, double w, D y, D values, I rows, I cols) {
	int32_t status = 0, count = 0;
	CALL(SIF_CSHJ, (I, I, I, D, D, D, I, I, D, I, I), &status, &p->n, &p->m, x, &w, y, &count, &p->hessian_size,
		values, rows, cols);
	return check_count(status, count, p->hessian_size);
}

int32_t sif_terminate(sif_problem *p) {
	int32_t status = 0;
	CALL(SIF_CTERMINATE, (I), &status);
	return status;
}
