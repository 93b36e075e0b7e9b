/* A session holds one problem's vectors and options, and runs its requests on a child, one message at a time.
 *
 * The caller owns the loop: IpoptSolve is one such loop, and the Python package another, in which an exception or
 * Ctrl-C never has to cross C. The exported functions are for that package alone, and may change with any release. */
#ifndef SQPPEN_SESSION_H
#define SQPPEN_SESSION_H

#include <stdbool.h>
#include <stddef.h>

#include "protocol.h"

struct session;

#pragma GCC visibility push(default)

/* No size may be negative. Returns NULL if memory runs out. */
struct session *sqppen_create(int n, int m, int jacobian_entries, int hessian_entries);
/* Also ends any request that is under way. */
void sqppen_free(struct session *session);

/* The vectors are the session's own, and last as long as it does. Only copies are shared with the child. */
double *sqppen_vector(struct session *session, enum vector vector);
size_t sqppen_length(const struct session *session, enum vector vector);

/* Adds an option without checking it, in place of any of that name. The value is encoded as in protocol.h. */
bool sqppen_set_option(struct session *session, const char *name, const char *value);

/* Begins a solve from X and the multipliers, and ends any request that its caller has abandoned. */
void sqppen_begin(struct session *session, int flags);
/* Ends any request that is under way, and its child. */
void sqppen_end(struct session *session);
/* Returns the next message's kind and value, after copying the vectors that it carries and clearing those that it
 * wants. A request ends with FINISHED or FAILED. */
enum kind sqppen_receive(struct session *session, int32_t *value);
/* The last message's text. */
const char *sqppen_text(const struct session *session);
void sqppen_reply(struct session *session, uint32_t defined, bool stop);

#pragma GCC visibility pop

/* As sqppen_set_option, but a child checks it first. After false, sqppen_text has the cause. Where no child can be
 * had the option is kept, since the solve will give that failure its status. */
bool session_add_option(struct session *session, const char *name, const char *value);

#endif
