/* Creating a problem, and its settings. */
#define _GNU_SOURCE
#include "problem.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool complain(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    flockfile(stderr);
    fputs("sqppen: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    funlockfile(stderr);
    va_end(arguments);
    return false;
}

void copy_out(IpoptProblem p, enum vector v, double *to) {
    if (to) memcpy(to, sqppen_vector(p->session, v), sqppen_length(p->session, v) * sizeof *to);
}

void copy_in(IpoptProblem p, enum vector v, const double *from) {
    size_t size = sqppen_length(p->session, v) * sizeof *from;
    if (from)
        memcpy(sqppen_vector(p->session, v), from, size);
    else
        memset(sqppen_vector(p->session, v), 0, size);
}

static void free_problem(IpoptProblem p) {
    if (!p) return;
    sqppen_free(p->session);
    free(p->last_x);
    free(p);
}

/* Changes a callback's type, as problem.h explains. */
#define AS(type, function) ((type)(void (*)(void))(function))

IpoptProblem CreateIpoptProblem(int n, const double *x_L, const double *x_U, int m, const double *g_L,
                                const double *g_U, int nele_jac, int nele_hess, int index_style, Eval_F_CB eval_f,
                                Eval_G_CB eval_g, Eval_Grad_F_CB eval_grad_f, Eval_Jac_G_CB eval_jac_g,
                                Eval_H_CB eval_h) {
    const char *fault = n < 1                                ? "n must be at least 1"
                        : m < 0                              ? "m is negative"
                        : nele_jac < 0 || nele_hess < 0      ? "nele_jac or nele_hess is negative"
                        : m == 0 && nele_jac > 0             ? "nele_jac must be 0 if m is"
                        : index_style < 0 || index_style > 1 ? "index_style must be 0 or 1"
                        : !x_L || !x_U                       ? "x_L or x_U is NULL"
                        : m > 0 && (!g_L || !g_U)            ? "g_L or g_U is NULL"
                        : !eval_f || !eval_grad_f            ? "eval_f or eval_grad_f is NULL"
                        : m > 0 && (!eval_g || !eval_jac_g)  ? "eval_g or eval_jac_g is NULL"
                                                             : NULL;
    IpoptProblem p = fault ? NULL : malloc(sizeof *p);
    if (p) {
        *p = (struct IpoptProblemInfo){
            .session = sqppen_create(n, m, nele_jac, nele_hess), .last_x = calloc((size_t)n, sizeof(double)),
            .n = n, .m = m, .jacobian_entries = nele_jac, .hessian_entries = nele_hess, .first_index = index_style,
            .objective = AS(objective_function, eval_f), .gradient = AS(objective_function, eval_grad_f),
            .constraints = AS(constraint_function, eval_g), .jacobian = AS(jacobian_function, eval_jac_g),
            .hessian = AS(hessian_function, eval_h),
        };
    }
    if (!p || !p->session || !p->last_x) {
        free_problem(p);
        complain("CreateIpoptProblem: %s", fault ? fault : "out of memory");
        return NULL;
    }
    copy_in(p, X_LOWER, x_L);
    copy_in(p, X_UPPER, x_U);
    copy_in(p, G_LOWER, g_L);
    copy_in(p, G_UPPER, g_U);
    return p;
}

void FreeIpoptProblem(IpoptProblem p) { free_problem(p); }

static bool add_option(IpoptProblem p, const char *keyword, const char *encoded) {
    if (!p || !keyword) return complain("an option's problem or keyword is NULL");
    return session_add_option(p->session, keyword, encoded) || complain("%s", sqppen_text(p->session));
}

static bool add_string(IpoptProblem p, const char *keyword, const char *value) {
    char *encoded;
    if (!value) return complain("an option's value is NULL");
    if (asprintf(&encoded, "s%s", value) < 0) return complain("out of memory");
    bool added = add_option(p, keyword, encoded);
    free(encoded);
    return added;
}

/* A number goes as its bits, since the host's locale may write a decimal comma. */
static bool add_number(IpoptProblem p, const char *keyword, double value) {
    uint64_t bits;
    char encoded[2 + 2 * sizeof bits];
    memcpy(&bits, &value, sizeof bits);
    snprintf(encoded, sizeof encoded, "d%" PRIx64, bits);
    return add_option(p, keyword, encoded);
}

bool AddIpoptStrOption(IpoptProblem p, const char *keyword, const char *value) { return add_string(p, keyword, value); }

bool AddIpoptNumOption(IpoptProblem p, const char *keyword, double value) { return add_number(p, keyword, value); }

bool AddIpoptIntOption(IpoptProblem p, const char *keyword, int value) { return add_number(p, keyword, value); }

bool OpenIpoptOutputFile(IpoptProblem p, const char *file_name, int print_level) {
    if (!file_name) return complain("OpenIpoptOutputFile: file_name is NULL");
    if (!add_number(p, "file_print_level", print_level)) return false;
    FILE *file = fopen(file_name, "w");
    char *path = file && fclose(file) == 0 ? realpath(file_name, NULL) : NULL;
    if (!path) return complain("cannot open %s: %s", file_name, strerror(errno));
    bool added = add_string(p, "output_file", path) && add_string(p, "file_append", "yes");
    free(path);
    return added;
}

bool SetIpoptProblemScaling(IpoptProblem p, double obj_scaling, const double *x_scaling, const double *g_scaling) {
    if (!p) return complain("SetIpoptProblemScaling: the problem is NULL");
    copy_in(p, F_SCALE, &obj_scaling);
    copy_in(p, X_SCALE, x_scaling);
    copy_in(p, G_SCALE, g_scaling);
    return true;
}

bool SetIntermediateCallback(IpoptProblem p, Intermediate_CB intermediate) {
    if (!p) return complain("SetIntermediateCallback: the problem is NULL");
    p->intermediate = intermediate;
    return true;
}

/* The same release as Release in internal/ipopt. */
void GetIpoptVersion(int *major, int *minor, int *release) {
    if (major) *major = 3;
    if (minor) *minor = 14;
    if (release) *release = 0;
}
