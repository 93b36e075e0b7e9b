// Calls into a CUTEst that was loaded at run time. The library has double
// precision reals and 32-bit integers and logicals, and counts from 1.

#include <stdint.h>

// The routines, in the order of sif.Symbols.
enum {
	SIF_OPEN, SIF_CLOSE, SIF_CDIMEN, SIF_CNOOBJ, SIF_CSETUP,
	SIF_CNAMES, SIF_CDIMSCJ, SIF_CDIMSH, SIF_CSJP, SIF_CSHP,
	SIF_CFN, SIF_COFG, SIF_CCFSG, SIF_CSHJ, SIF_CTERMINATE,
	SIF_ROUTINES
};

enum { SIF_NAME_LENGTH = 10, SIF_PATH_LENGTH = 256 };

typedef struct {
	void *routine[SIF_ROUTINES];
	int32_t n, m, no_objective, jacobian_size, hessian_size;
} sif_problem;

int sif_is_loaded(const char *path);
void *sif_dlopen(const char *path, char *message, int size);
void sif_load_routines(void *routine, const char *path);
void sif_unload_routines(void *routine);

// Each of these returns CUTEst's status, which is 0 on success.
int32_t sif_open_data(sif_problem *p, const char *padded_path);
int32_t sif_close_data(sif_problem *p);
int32_t sif_dimensions(sif_problem *p);
int32_t sif_setup(sif_problem *p, double *x, double *xl, double *xu, double *y, double *cl, double *cu,
	int32_t *equation, int32_t *linear);
int32_t sif_names(sif_problem *p, char *problem, char *vars, char *rows);
int32_t sif_sizes(sif_problem *p);
int32_t sif_jacobian_pattern(sif_problem *p, int32_t *rows, int32_t *cols);
int32_t sif_hessian_pattern(sif_problem *p, int32_t *rows, int32_t *cols);
int32_t sif_values(sif_problem *p, double *x, double *f, double *c);
int32_t sif_gradient(sif_problem *p, double *x, double *g);
int32_t sif_jacobian(sif_problem *p, double *x, double *c, double *values, int32_t *rows, int32_t *cols);
int32_t sif_hessian(sif_problem *p, double *x, double w, double *y, double *values, int32_t *rows, int32_t *cols);
int32_t sif_terminate(sif_problem *p);
