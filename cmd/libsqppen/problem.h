/* What an IpoptProblem points to. */
#ifndef SQPPEN_PROBLEM_H
#define SQPPEN_PROBLEM_H

#include "session.h"
#include "sqppen.h"

/* The callbacks of sqppen.h, with int in place of each bool argument. Ipopt.jl declares them so, and reads all 32 bits,
 * of which a caller that passes a bool need set only 8. */
typedef bool (*objective_function)(int, double *, int, double *, void *);
typedef bool (*constraint_function)(int, double *, int, int, double *, void *);
typedef bool (*jacobian_function)(int, double *, int, int, int, int *, int *, double *, void *);
typedef bool (*hessian_function)(int, double *, int, double, int, double *, int, int, int *, int *, double *, void *);

struct IpoptProblemInfo {
    struct session *session;
    int n, m, jacobian_entries, hessian_entries, first_index;
    objective_function objective, gradient;
    constraint_function constraints;
    jacobian_function jacobian;
    hessian_function hessian;
    Intermediate_CB intermediate;

    /* The rest belongs to the present solve. An exception may jump out of a callback and past IpoptSolve, so nothing
     * that must be released is kept on the stack. */
    void *user_data;
    unsigned solves;
    bool reporting;     /* the intermediate callback is running */
    double *last_x;     /* the point of the last call */
    uint32_t evaluated; /* the vectors that hold their values at last_x */
    bool began_with_f;  /* the first call at last_x was of f */
};

/* Prints one line on standard error, and returns false. */
__attribute__((format(printf, 1, 2))) bool complain(const char *format, ...);

/* Copies a vector to or from the caller's array, unless that is NULL. */
void copy_out(IpoptProblem problem, enum vector vector, double *to);
/* NULL stands for zeros. */
void copy_in(IpoptProblem problem, enum vector vector, const double *from);

/* Makes a vector hold its value at X, by a callback unless it already does. */
bool ensure_evaluated(IpoptProblem problem, enum vector vector);

#endif
