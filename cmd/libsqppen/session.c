#define _GNU_SOURCE
#include "session.h"

#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "child.h"
#include "sqppen.h"

/* Names and values in turn, each ending in NUL. */
struct options {
    char *text;
    size_t length;
};

struct session {
    uint64_t id;
    uint64_t offsets[VECTORS + 1];
    double *vectors; /* laid out as the shared memory is */
    struct options options;

    struct child *child; /* NULL between requests */
    pid_t last_solver;   /* the child that has this problem's analysis */
    int32_t failure;     /* the status of a request that has lost its child */
    char *text;          /* the last message's, or NULL if cause holds it */
    char cause[CAUSE_SIZE];
};

struct session *sqppen_create(int n, int m, int jacobian_entries, int hessian_entries) {
    static atomic_uint_fast64_t created;
    const int lengths[VECTORS] = {
        [F] = 1, [WEIGHT] = 1, [F_SCALE] = 1, [PROGRESS] = PROGRESS_LENGTH,
        [X] = n, [GRADIENT] = n, [Z_LOWER] = n, [Z_UPPER] = n, [X_LOWER] = n, [X_UPPER] = n, [X_SCALE] = n,
        [G] = m, [LAMBDA] = m, [G_LOWER] = m, [G_UPPER] = m, [LINEAR] = m, [G_SCALE] = m,
        [JACOBIAN] = jacobian_entries, [JACOBIAN_PATTERN] = jacobian_entries,
        [HESSIAN] = hessian_entries, [HESSIAN_PATTERN] = hessian_entries,
    };
    struct session *s = calloc(1, sizeof *s);
    if (!s) return NULL;
    s->id = ++created;
    s->offsets[0] = VECTORS + 1;
    for (int v = 0; v < VECTORS; v++) s->offsets[v + 1] = s->offsets[v] + (uint64_t)lengths[v];
    if (s->offsets[VECTORS] <= SIZE_MAX / sizeof(double)) s->vectors = calloc(s->offsets[VECTORS], sizeof(double));
    if (s->vectors) return s;
    free(s);
    return NULL;
}

void sqppen_end(struct session *s) {
    if (s->child) child_end(s->child, NULL);
    s->child = NULL;
}

void sqppen_free(struct session *s) {
    if (!s) return;
    sqppen_end(s);
    child_trim(s->last_solver);
    free(s->vectors);
    free(s->options.text);
    free(s->text);
    free(s);
}

double *sqppen_vector(struct session *s, enum vector v) { return s->vectors + s->offsets[v]; }

size_t sqppen_length(const struct session *s, enum vector v) { return s->offsets[v + 1] - s->offsets[v]; }

const char *sqppen_text(const struct session *s) { return s->text ? s->text : s->cause; }

/* Copies a set of vectors between two blocks of the session's layout. */
static void copy_vectors(const struct session *s, double *to, const double *from, uint32_t set) {
    for (enum vector v = 0; v < VECTORS; v++)
        if (set & BIT(v)) memcpy(to + s->offsets[v], from + s->offsets[v], sqppen_length(s, v) * sizeof(double));
}

/* Ends the request for the reason in cause. */
static void fail(struct session *s, int32_t status) {
    sqppen_end(s);
    s->failure = status;
    free(s->text);
    s->text = NULL;
}

static void lose_child(struct session *s) {
    child_end(s->child, s->cause);
    s->child = NULL;
    fail(s, Internal_Error);
}

static void run_out_of_memory(struct session *s) {
    snprintf(s->cause, CAUSE_SIZE, "out of memory");
    fail(s, Insufficient_Memory);
}

static void append(struct options *to, const char *word) {
    size_t size = strlen(word) + 1;
    memcpy(to->text + to->length, word, size);
    to->length += size;
}

/* Returns the session's options with one more, which comes last. Its text is NULL after a failure. */
static struct options with_option(struct session *s, const char *name, const char *value) {
    size_t most = s->options.length + strlen(name) + strlen(value) + 2;
    struct options all = {most <= MAX_TEXT - PATH_MAX ? malloc(most) : NULL, 0};
    if (!all.text) {
        snprintf(s->cause, CAUSE_SIZE, "no room for option %.40s: all may take %d bytes", name, MAX_TEXT - PATH_MAX);
        fail(s, Invalid_Option);
        return all;
    }
    for (size_t at = 0; at < s->options.length;) {
        const char *old_name = s->options.text + at, *old_value = old_name + strlen(old_name) + 1;
        at += strlen(old_name) + strlen(old_value) + 2;
        if (strcasecmp(old_name, name) == 0) continue;
        append(&all, old_name);
        append(&all, old_value);
    }
    append(&all, name);
    append(&all, value);
    return all;
}

static void replace_options(struct session *s, struct options options) {
    free(s->options.text);
    s->options = options;
}

bool sqppen_set_option(struct session *s, const char *name, const char *value) {
    struct options all = with_option(s, name, value);
    if (all.text) replace_options(s, all);
    return all.text != NULL;
}

/* Sends the message that begins a request, on the session's child. */
static void send_request(struct session *s, struct message request, struct options options) {
    char *text = malloc(PATH_MAX + options.length);
    if (!text) {
        run_out_of_memory(s);
        return;
    }
    if (!getcwd(text, PATH_MAX)) text[0] = '\0';
    size_t directory = strlen(text) + 1;
    if (options.length) memcpy(text + directory, options.text, options.length);
    request.length = (uint32_t)(directory + options.length);
    if (!child_send(s->child, request, text)) lose_child(s);
    free(text);
}

bool session_add_option(struct session *s, const char *name, const char *value) {
    /* A callback may set an option, so the check has a session of its own and leaves this one's request alone. */
    struct session check = {.options = s->options};
    struct options all = with_option(&check, name, value);
    bool good = all.text != NULL;
    if (good && (check.child = child_borrow(s->last_solver, check.cause))) {
        int32_t status;
        send_request(&check, (struct message){.kind = CHECK}, all);
        do sqppen_receive(&check, &status);
        while (check.child);
        good = status != Invalid_Option;
    }
    if (good) {
        replace_options(s, all);
    } else {
        free(all.text);
        free(s->text);
        s->text = NULL;
        snprintf(s->cause, CAUSE_SIZE, "%s", sqppen_text(&check));
    }
    free(check.text);
    return good;
}

void sqppen_begin(struct session *s, int flags) {
    sqppen_end(s);
    if (!(s->child = child_borrow(s->last_solver, s->cause))) {
        fail(s, Internal_Error);
        return;
    }
    if (!child_reserve(s->child, s->offsets[VECTORS] * sizeof(double), s->cause)) {
        fail(s, Insufficient_Memory);
        return;
    }
    const uint32_t problem = BIT(VECTORS) - BIT(X);
    s->last_solver = s->child->pid;
    memcpy(s->child->memory, s->offsets, sizeof s->offsets);
    copy_vectors(s, s->child->memory, s->vectors, problem);
    send_request(s, (struct message){.kind = SOLVE, .value = flags, .carried = problem, .problem = s->id}, s->options);
}

static void read_text(struct session *s, size_t length) {
    char *text = realloc(s->text, length + 1);
    if (!text) {
        run_out_of_memory(s);
        return;
    }
    s->text = text;
    text[length] = '\0';
    if (!child_read(s->child, text, length)) lose_child(s);
}

/* An entry of a pattern that its callback leaves out must not pass for a valid one, so patterns start as -1. */
static void clear_vectors(struct session *s, uint32_t set) {
    for (enum vector v = 0; v <= HESSIAN_PATTERN; v++)
        if (set & BIT(v))
            memset(sqppen_vector(s, v), v >= JACOBIAN_PATTERN ? 0xff : 0, sqppen_length(s, v) * sizeof(double));
}

enum kind sqppen_receive(struct session *s, int32_t *value) {
    struct message message = {.kind = WAITING};
    if (s->child && !child_receive(s->child, &message)) lose_child(s);
    if (s->child && message.kind >= PRINT && message.kind != WAITING) read_text(s, message.length);
    if (!s->child) {
        *value = s->failure;
        return FAILED;
    }
    copy_vectors(s, s->vectors, s->child->memory, message.carried);
    if (message.kind == EVALUATE) clear_vectors(s, (uint32_t)message.value);
    if (message.kind == FINISHED || message.kind == FAILED) {
        child_return(s->child);
        s->child = NULL;
    }
    *value = message.value;
    return (enum kind)message.kind;
}

void sqppen_reply(struct session *s, uint32_t defined, bool stop) {
    if (!s->child) return;
    if (s->child->memory) copy_vectors(s, s->child->memory, s->vectors, defined);
    if (!child_send(s->child, (struct message){.kind = REPLY, .value = stop, .carried = defined}, NULL)) lose_child(s);
}
