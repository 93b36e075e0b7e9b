/* The child processes. A Go runtime inside the host would hang after fork and abort under Julia's tasks, so the solver
 * runs in a process of its own. A child serves one request at a time, and then waits to be borrowed again. */
#ifndef SQPPEN_CHILD_H
#define SQPPEN_CHILD_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "protocol.h"

/* The size of every buffer named cause, which receives the reason for a failure. */
enum { CAUSE_SIZE = 4608 };

struct child {
    struct child *next;
    bool busy;
    pid_t pid; /* 0 in a fork of the host, whose child it is not */
    int socket, lifeline, memory_fd;
    double *memory;
    size_t size; /* in bytes */
};

/* Returns an idle child, the preferred one if it can, or starts one. */
struct child *child_borrow(pid_t preferred, char *cause);
void child_return(struct child *child);

/* Ends a borrowed child, whatever it is doing. If cause is not NULL, it receives how the child was lost. */
void child_end(struct child *child, char *cause);
/* Ends a child if it is idle and has served a large problem, so that its memory goes back to the system. */
void child_trim(pid_t pid);

/* Makes the shared memory at least this large. */
bool child_reserve(struct child *child, size_t size, char *cause);

/* These return false if the child is lost. child_receive gives WAITING after a signal or a short while, and after any
 * other message its text must be read. */
bool child_send(struct child *child, struct message message, const char *text);
bool child_receive(struct child *child, struct message *message);
bool child_read(struct child *child, void *text, size_t length);

#endif
