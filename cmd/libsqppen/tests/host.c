/* What only a host in C can do to a solve: jump out of it, fork inside it, and fork while other threads are solving. */
#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <setjmp.h>
#include <stddef.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sqppen.h"

/* The minimum of (x - target)^2. */
struct task {
    double target;
    pthread_t thread;
    jmp_buf *escape;
    pid_t *fork_once;
};

static bool f(int n, double *x, bool new_x, double *out, void *data) {
    (void)n, (void)new_x;
    struct task *task = data;
    assert(pthread_equal(task->thread, pthread_self()));
    if (task->escape) longjmp(*task->escape, 1);
    if (task->fork_once && *task->fork_once < 0) *task->fork_once = fork();
    *out = (*x - task->target) * (*x - task->target);
    return true;
}

static bool gradient(int n, double *x, bool new_x, double *out, void *data) {
    (void)n, (void)new_x;
    *out = 2 * (*x - ((struct task *)data)->target);
    return true;
}

static IpoptProblem create(void) {
    double lower = -INFINITY, upper = INFINITY;
    IpoptProblem p = CreateIpoptProblem(1, &lower, &upper, 0, NULL, NULL, 0, 0, 0, f, NULL, gradient, NULL, NULL);
    assert(p && AddIpoptIntOption(p, "print_level", 0) && AddIpoptStrOption(p, "hessian", "bfgs"));
    return p;
}

static int solve(IpoptProblem p, struct task task) {
    double x = -1;
    task.thread = pthread_self();
    int status = IpoptSolve(p, &x, NULL, NULL, NULL, NULL, NULL, &task);
    assert(status != Solve_Succeeded || fabs(x - task.target) < 1e-6);
    return status;
}

static void *solve_many(void *count) {
    for (int i = 0; i < *(int *)count; i++) {
        IpoptProblem p = create();
        assert(solve(p, (struct task){.target = i}) == Solve_Succeeded);
        FreeIpoptProblem(p);
    }
    return NULL;
}

static void expect_success(pid_t pid) {
    int status;
    assert(waitpid(pid, &status, 0) == pid && status == 0);
}

static void jump_out(IpoptProblem p) {
    jmp_buf escape;
    if (!setjmp(escape)) solve(p, (struct task){.escape = &escape});
}

int main(void) {
    IpoptProblem p = create();
    jump_out(p);
    assert(solve(p, (struct task){.target = 2}) == Solve_Succeeded);

    pid_t pid = -1;
    int status = solve(p, (struct task){.target = 3, .fork_once = &pid});
    if (pid == 0) _exit(status != Internal_Error || solve(p, (struct task){.target = 4}) != Solve_Succeeded);
    assert(status == Solve_Succeeded);
    expect_success(pid);
    jump_out(p);
    FreeIpoptProblem(p);

    enum { THREADS = 4, FORKS = 20 };
    int many = 100, one = 1;
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) assert(pthread_create(&threads[i], NULL, solve_many, &many) == 0);
    for (int i = 0; i < FORKS; i++) {
        if ((pid = fork()) == 0) _exit(solve_many(&one) != NULL);
        expect_success(pid);
    }
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    return 0;
}
