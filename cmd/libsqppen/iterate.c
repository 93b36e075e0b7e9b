/* What the intermediate callback may ask about its iterate. */
#include <math.h>

#include "problem.h"

/* A size matters only if an array of that size is wanted. */
static bool may_answer(IpoptProblem p, const char *function, int n, bool wants_n, int m, bool wants_m) {
    if (!p || !p->reporting) return complain("%s works only inside the intermediate callback", function);
    if ((wants_n && n != p->n) || (wants_m && m != p->m))
        return complain("%s: n and m are %d and %d, but the problem's are %d and %d", function, n, m, p->n, p->m);
    return true;
}

bool GetIpoptCurrentIterate(IpoptProblem p, bool scaled, int n, double *x, double *z_L, double *z_U, int m, double *g,
                            double *lambda) {
    (void)scaled;
    if (!may_answer(p, __func__, n, x || z_L || z_U, m, g || lambda) || (g && !ensure_evaluated(p, G))) return false;
    copy_out(p, X, x);
    copy_out(p, Z_LOWER, z_L);
    copy_out(p, Z_UPPER, z_U);
    copy_out(p, G, g);
    copy_out(p, LAMBDA, lambda);
    return true;
}

static double positive_part(double v) { return v > 0 ? v : 0; }

/* An absent bound has the multiplier 0, and may be infinitely far. */
static double product(double multiplier, double distance) { return multiplier == 0 ? 0 : fabs(multiplier) * distance; }

/* The child has checked the Jacobian's pattern before any report. */
static bool lagrangian_gradient(IpoptProblem p, double *out) {
    if (!ensure_evaluated(p, GRADIENT) || !ensure_evaluated(p, JACOBIAN)) return false;
    struct session *s = p->session;
    const double *z_L = sqppen_vector(s, Z_LOWER), *z_U = sqppen_vector(s, Z_UPPER);
    const double *lambda = sqppen_vector(s, LAMBDA), *values = sqppen_vector(s, JACOBIAN);
    const int *rows = (int *)sqppen_vector(s, JACOBIAN_PATTERN), *cols = rows + p->jacobian_entries;
    copy_out(p, GRADIENT, out);
    for (int j = 0; j < p->n; j++) out[j] += z_U[j] - z_L[j];
    for (int k = 0; k < p->jacobian_entries; k++)
        out[cols[k] - p->first_index] += lambda[rows[k] - p->first_index] * values[k];
    return true;
}

bool GetIpoptCurrentViolations(IpoptProblem p, bool scaled, int n, double *x_L_violation, double *x_U_violation,
                               double *compl_x_L, double *compl_x_U, double *grad_lag_x, int m,
                               double *nlp_constraint_violation, double *compl_g) {
    (void)scaled;
    bool wants_n = x_L_violation || x_U_violation || compl_x_L || compl_x_U || grad_lag_x;
    bool wants_m = nlp_constraint_violation || compl_g;
    if (!may_answer(p, __func__, n, wants_n, m, wants_m) || (wants_m && !ensure_evaluated(p, G)) ||
        (grad_lag_x && !lagrangian_gradient(p, grad_lag_x)))
        return false;

    struct session *s = p->session;
    const double *x = sqppen_vector(s, X), *x_L = sqppen_vector(s, X_LOWER), *x_U = sqppen_vector(s, X_UPPER);
    const double *z_L = sqppen_vector(s, Z_LOWER), *z_U = sqppen_vector(s, Z_UPPER);
    for (int j = 0; j < p->n; j++) {
        if (x_L_violation) x_L_violation[j] = positive_part(x_L[j] - x[j]);
        if (x_U_violation) x_U_violation[j] = positive_part(x[j] - x_U[j]);
        if (compl_x_L) compl_x_L[j] = product(z_L[j], x[j] - x_L[j]);
        if (compl_x_U) compl_x_U[j] = product(z_U[j], x_U[j] - x[j]);
    }
    const double *g = sqppen_vector(s, G), *g_L = sqppen_vector(s, G_LOWER), *g_U = sqppen_vector(s, G_UPPER);
    const double *lambda = sqppen_vector(s, LAMBDA), sense = sqppen_vector(s, PROGRESS)[SENSE];
    for (int i = 0; i < p->m; i++) {
        double above_lower = g[i] - g_L[i], below_upper = g_U[i] - g[i];
        if (nlp_constraint_violation)
            nlp_constraint_violation[i] = positive_part(-above_lower) + positive_part(-below_upper);
        if (compl_g) compl_g[i] = product(lambda[i], sense * lambda[i] > 0 ? below_upper : above_lower);
    }
    return true;
}
