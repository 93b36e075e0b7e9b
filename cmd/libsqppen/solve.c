/* IpoptSolve: the loop that answers the child through the caller's callbacks. */
#include <stdio.h>
#include <string.h>

#include "problem.h"

/* Makes X the point of the calls that follow, and says whether it is new to the caller. */
static bool move_to_x(IpoptProblem p) {
    const double *x = sqppen_vector(p->session, X);
    size_t size = (size_t)p->n * sizeof *x;
    if (p->evaluated && memcmp(p->last_x, x, size) == 0) return false;
    memcpy(p->last_x, x, size);
    p->evaluated = BIT(X);
    return true;
}

static bool fill_pattern(IpoptProblem p, enum vector v) {
    int entries = (int)sqppen_length(p->session, v), *rows = (int *)sqppen_vector(p->session, v), *cols = rows + entries;
    if (v == JACOBIAN_PATTERN) return p->jacobian(p->n, NULL, false, p->m, entries, rows, cols, NULL, p->user_data);
    return p->hessian && p->hessian(p->n, NULL, false, 0, p->m, NULL, false, entries, rows, cols, NULL, p->user_data);
}

/* Fills a vector by its callback, and says whether it is defined. */
static bool evaluate(IpoptProblem p, enum vector v) {
    if (v == JACOBIAN_PATTERN || v == HESSIAN_PATTERN) return fill_pattern(p, v);
    struct session *s = p->session;
    double *x = sqppen_vector(s, X), *out = sqppen_vector(s, v);
    bool new_x = move_to_x(p), defined;
    if (new_x) p->began_with_f = v == F;
    switch (v) {
    case F:
        defined = p->objective(p->n, x, new_x, out, p->user_data);
        break;
    case G:
        defined = p->constraints(p->n, x, new_x, p->m, out, p->user_data);
        break;
    case GRADIENT:
        defined = p->gradient(p->n, x, new_x, out, p->user_data);
        break;
    case JACOBIAN:
        defined = p->jacobian(p->n, x, new_x, p->m, p->jacobian_entries, NULL, NULL, out, p->user_data);
        break;
    default:
        defined = p->hessian(p->n, x, new_x, *sqppen_vector(s, WEIGHT), p->m, sqppen_vector(s, LAMBDA), true,
                             p->hessian_entries, NULL, NULL, out, p->user_data);
    }
    p->evaluated = defined ? p->evaluated | BIT(v) : p->evaluated & ~BIT(v);
    return defined;
}

bool ensure_evaluated(IpoptProblem p, enum vector v) {
    if (sqppen_length(p->session, v) == 0 || p->evaluated & BIT(v)) return true;
    copy_in(p, v, NULL);
    return evaluate(p, v);
}

/* Returns the wanted vectors that come before the first undefined one. */
static uint32_t evaluate_all(IpoptProblem p, uint32_t wanted) {
    uint32_t defined = 0;
    for (enum vector v = F; v <= HESSIAN_PATTERN; v++) {
        if (!(wanted & BIT(v))) continue;
        if (!evaluate(p, v)) break;
        defined |= BIT(v);
    }
    return defined;
}

/* Calls the intermediate callback, and says whether to go on. */
static bool report(IpoptProblem p) {
    if (!p->intermediate) return true;
    struct session *s = p->session;
    const double *progress = sqppen_vector(s, PROGRESS), objective = *sqppen_vector(s, F);
    /* Ipopt.jl takes the last new x that it was given with f for the iterate. */
    if (move_to_x(p) || !p->began_with_f) {
        p->evaluated = 0;
        ensure_evaluated(p, F);
    }
    p->reporting = true;
    bool go_on = p->intermediate(RegularMode, (int)progress[ITERATION], objective, progress[VIOLATION],
                                 progress[STATIONARITY], progress[COMPLEMENTARITY], progress[STEP_NORM],
                                 progress[ALPHA], progress[RHO], progress[RHO], (int)progress[TRIALS], p->user_data);
    p->reporting = false;
    return go_on;
}

/* Serves the child until the solve ends, and says whether it has a result. */
static bool serve(IpoptProblem p, int32_t *status) {
    struct session *s = p->session;
    for (unsigned solve = ++p->solves;;) {
        enum kind kind = sqppen_receive(s, status);
        if (kind == FINISHED) return true;
        if (kind == FAILED) return complain("%s", sqppen_text(s));
        if (kind == PRINT) {
            fputs(sqppen_text(s), stdout);
            fflush(stdout);
        }
        if (kind != EVALUATE && kind != REPORT) continue;
        uint32_t defined = kind == EVALUATE ? evaluate_all(p, (uint32_t)*status) : 0;
        bool stop = kind == REPORT && !report(p);
        if (p->solves != solve) {
            *status = Invalid_Problem_Definition;
            return complain("IpoptSolve: a callback solved the problem that called it, which ended the outer solve");
        }
        sqppen_reply(s, defined, stop);
    }
}

enum ApplicationReturnStatus IpoptSolve(IpoptProblem p, double *x, double *g, double *obj_val, double *mult_g,
                                        double *mult_x_L, double *mult_x_U, void *user_data) {
    if (!p || !x) {
        complain("IpoptSolve: the problem or x is NULL");
        return Invalid_Problem_Definition;
    }
    p->user_data = user_data;
    p->reporting = false;
    p->evaluated = 0;
    copy_in(p, X, x);
    copy_in(p, LAMBDA, mult_g);
    copy_in(p, Z_LOWER, mult_x_L);
    copy_in(p, Z_UPPER, mult_x_U);
    sqppen_begin(p->session, (p->first_index ? COUNTS_FROM_ONE : 0) | (p->intermediate ? WANTS_REPORTS : 0));
    int32_t status;
    if (serve(p, &status)) {
        copy_out(p, X, x);
        copy_out(p, G, g);
        copy_out(p, F, obj_val);
        copy_out(p, LAMBDA, mult_g);
        copy_out(p, Z_LOWER, mult_x_L);
        copy_out(p, Z_UPPER, mult_x_U);
    }
    return (enum ApplicationReturnStatus)status;
}
