/* What libsqppen and its child, the sqppen command, say to each other. internal/clib/protocol.go is the other side,
 * and python/sqppen/_session.py repeats the part that it needs.
 *
 * Messages and their text go over a socket, and the two sides take turns. Vectors go through shared memory, which
 * starts with VECTORS + 1 offsets of 64 bits: vector v runs from the v-th to the next, counted in doubles. */
#ifndef SQPPEN_PROTOCOL_H
#define SQPPEN_PROTOCOL_H

#include <stdint.h>

/* Raise it with any change to this file. */
#define PROTOCOL 1
/* The command's only argument. */
#define CHILD_FLAG "-libsqppen"

/* The child's descriptors. Nothing is written to the lifeline: the child ends when it closes. */
enum { LIFELINE_FD = 0, SOCKET_FD = 3, MEMORY_FD = 4 };

/* The first seven are what the child may ask for, in the order in which they are evaluated. A pattern holds all its
 * rows and then all its columns, as 32-bit integers. LINEAR is 1 for an affine row, and a scale of 0 is none. */
enum vector {
    F, G, GRADIENT, JACOBIAN, HESSIAN, JACOBIAN_PATTERN, HESSIAN_PATTERN,
    X, WEIGHT, LAMBDA, Z_LOWER, Z_UPPER, PROGRESS,
    X_LOWER, X_UPPER, G_LOWER, G_UPPER, LINEAR, F_SCALE, X_SCALE, G_SCALE,
    VECTORS
};
#define BIT(vector) (UINT32_C(1) << (vector))

/* The entries of PROGRESS. SENSE is -1 when maximising, and else 1. */
enum { ITERATION, VIOLATION, STATIONARITY, COMPLEMENTARITY, STEP_NORM, ALPHA, RHO, TRIALS, SENSE, PROGRESS_LENGTH };

enum kind {
    /* To the child. The text of the first two is the working directory, and then each option's name and value. All
     * end in NUL. A value is 's' and a string, or 'd' and the bits of a double in hexadecimal. */
    CHECK, /* are the options good? */
    SOLVE, /* value holds the flags below */
    REPLY, /* carries those of the wanted vectors that are defined; value is 1 to stop */

    /* From the child. */
    GREETING, /* value is PROTOCOL */
    EVALUATE, /* value is the set of vectors wanted; needs a reply */
    REPORT,   /* carries an iterate; needs a reply */
    PRINT,    /* text is part of the log */
    FINISHED, /* value is the status and text its words; after SOLVE, it carries the result */
    FAILED,   /* value is the status and text the cause; there is no result */

    /* Never sent: no message has come yet. */
    WAITING
};
enum { COUNTS_FROM_ONE = 1, WANTS_REPORTS = 2 };

struct message {
    int32_t kind, value;
    uint32_t carried; /* the set of vectors just written */
    uint32_t length;  /* of the text that follows */
    uint64_t problem; /* tells one problem from another, so that each keeps its analysis */
};

/* The most text in one message. */
#define MAX_TEXT (1 << 20)

#endif
