/* libsqppen solves
 *
 *     minimise f(x)  subject to  g_L <= g(x) <= g_U,  x_L <= x <= x_U
 *
 * behind the C interface of Ipopt 3.14, so a program built with Ipopt's own header links against it too.
 * docs/c.md has the rest. Each problem serves one thread at a time, and its callbacks come on that thread.
 */
#ifndef SQPPEN_H
#define SQPPEN_H

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef double ipnumber;
typedef int ipindex;
typedef void *UserDataPtr;
typedef struct IpoptProblemInfo *IpoptProblem;

/* All of Ipopt's statuses are here, so that a switch over them compiles. docs/c.md says which occur. */
enum ApplicationReturnStatus {
    Solve_Succeeded = 0,
    Solved_To_Acceptable_Level = 1,
    Infeasible_Problem_Detected = 2,
    Search_Direction_Becomes_Too_Small = 3,
    Diverging_Iterates = 4,
    User_Requested_Stop = 5,
    Feasible_Point_Found = 6,
    Maximum_Iterations_Exceeded = -1,
    Restoration_Failed = -2,
    Error_In_Step_Computation = -3,
    Maximum_CpuTime_Exceeded = -4,
    Maximum_WallTime_Exceeded = -5,
    Not_Enough_Degrees_Of_Freedom = -10,
    Invalid_Problem_Definition = -11,
    Invalid_Option = -12,
    Invalid_Number_Detected = -13,
    Unrecoverable_Exception = -100,
    NonIpopt_Exception_Thrown = -101,
    Insufficient_Memory = -102,
    Internal_Error = -199
};

enum AlgorithmMode { RegularMode = 0, RestorationPhaseMode = 1 };

/* The functions of a problem. Each fills an output that starts as zeros, or returns false if it is undefined at x.
 * new_x is false only if x is that of the last call of any of them. */
typedef bool (*Eval_F_CB)(ipindex n, ipnumber *x, bool new_x, ipnumber *f, UserDataPtr user_data);
typedef bool (*Eval_Grad_F_CB)(ipindex n, ipnumber *x, bool new_x, ipnumber *gradient, UserDataPtr user_data);
typedef bool (*Eval_G_CB)(ipindex n, ipnumber *x, bool new_x, ipindex m, ipnumber *g, UserDataPtr user_data);

/* The Jacobian of g, as triplets whose repeats are summed. If values is NULL, so is x: fill rows and cols instead. */
typedef bool (*Eval_Jac_G_CB)(ipindex n, ipnumber *x, bool new_x, ipindex m, ipindex entries, ipindex *rows,
                              ipindex *cols, ipnumber *values, UserDataPtr user_data);

/* The Hessian of obj_factor f + lambda'g, likewise. Give each pair off the diagonal once, in either triangle. */
typedef bool (*Eval_H_CB)(ipindex n, ipnumber *x, bool new_x, ipnumber obj_factor, ipindex m, ipnumber *lambda,
                          bool new_lambda, ipindex entries, ipindex *rows, ipindex *cols, ipnumber *values,
                          UserDataPtr user_data);

/* Called at the start and after every pass of the main loop. Return false to stop the solve. */
typedef bool (*Intermediate_CB)(ipindex alg_mod, ipindex iter_count, ipnumber obj_value, ipnumber inf_pr,
                                ipnumber inf_du, ipnumber mu, ipnumber d_norm, ipnumber regularization_size,
                                ipnumber alpha_du, ipnumber alpha_pr, ipindex ls_trials, UserDataPtr user_data);

/* Copies the bounds, of which those from 1e19 outwards are absent. index_style is the first index, 0 or 1.
 * eval_h may be NULL with a quasi-Newton Hessian. Bad arguments give NULL, and a line on standard error. */
IpoptProblem CreateIpoptProblem(ipindex n, const ipnumber *x_L, const ipnumber *x_U, ipindex m, const ipnumber *g_L,
                                const ipnumber *g_U, ipindex nele_jac, ipindex nele_hess, ipindex index_style,
                                Eval_F_CB eval_f, Eval_G_CB eval_g, Eval_Grad_F_CB eval_grad_f,
                                Eval_Jac_G_CB eval_jac_g, Eval_H_CB eval_h);
void FreeIpoptProblem(IpoptProblem problem);

/* A bad keyword or value gives false and a line on standard error, and leaves the options as they were. */
bool AddIpoptStrOption(IpoptProblem problem, const char *keyword, const char *value);
bool AddIpoptNumOption(IpoptProblem problem, const char *keyword, ipnumber value);
bool AddIpoptIntOption(IpoptProblem problem, const char *keyword, ipindex value);

/* Empties a file, to which every later solve adds its log. */
bool OpenIpoptOutputFile(IpoptProblem problem, const char *file_name, int print_level);

/* Gives factors in place of sqppen's own. Either array may be NULL. A negative obj_scaling maximises. */
bool SetIpoptProblemScaling(IpoptProblem problem, ipnumber obj_scaling, const ipnumber *x_scaling,
                            const ipnumber *g_scaling);

/* NULL removes the callback. */
bool SetIntermediateCallback(IpoptProblem problem, Intermediate_CB intermediate);

/* Solves from x, and overwrites it and whichever other arrays are not NULL. At a solution
 *
 *     grad f + (Jacobian of g)' mult_g - mult_x_L + mult_x_U = 0.
 *
 * The multipliers are read as a start under warm_start_init_point=yes. */
enum ApplicationReturnStatus IpoptSolve(IpoptProblem problem, ipnumber *x, ipnumber *g, ipnumber *obj_val,
                                        ipnumber *mult_g, ipnumber *mult_x_L, ipnumber *mult_x_U,
                                        UserDataPtr user_data);

/* These two work only inside the intermediate callback, and may evaluate the problem's functions. Any array may be
 * NULL. The values are in the problem's own units, whatever scaled is. */
bool GetIpoptCurrentIterate(IpoptProblem problem, bool scaled, ipindex n, ipnumber *x, ipnumber *z_L, ipnumber *z_U,
                            ipindex m, ipnumber *g, ipnumber *lambda);
bool GetIpoptCurrentViolations(IpoptProblem problem, bool scaled, ipindex n, ipnumber *x_L_violation,
                               ipnumber *x_U_violation, ipnumber *compl_x_L, ipnumber *compl_x_U,
                               ipnumber *grad_lag_x, ipindex m, ipnumber *nlp_constraint_violation,
                               ipnumber *compl_g);

/* Gives the release of Ipopt whose options are taken. */
void GetIpoptVersion(int *major, int *minor, int *release);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
