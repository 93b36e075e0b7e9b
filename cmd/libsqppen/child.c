#define _GNU_SOURCE
#include "child.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#ifdef __APPLE__
#include <crt_externs.h>
#define environ (*_NSGetEnviron())
#endif
#ifndef SOCK_CLOEXEC
#define SOCK_CLOEXEC 0
#endif

enum {
    /* Enough for a pool of threads. Starting another child takes a few milliseconds. */
    MAX_IDLE = 16,
    /* Shared memory from which a solve takes much longer than starting a child. */
    LARGE_BYTES = 1 << 20,
    /* The command greets in milliseconds. What is silent for this long is another program. */
    GREETING_SECONDS = 10,
    /* How soon a caller of child_receive can act on Ctrl-C. */
    WAIT_MICROSECONDS = 100000,
};

/* The lock guards the list and every change of a descriptor or mapping, so that a fork finds them all. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct child *children;
static char command[PATH_MAX + sizeof "sqppen"];

static void take_lock(void) { pthread_mutex_lock(&lock); }
static void drop_lock(void) { pthread_mutex_unlock(&lock); }

static void close_descriptor(int *fd) {
    if (*fd >= 0) close(*fd);
    *fd = -1;
}

static void disconnect(struct child *child) {
    close_descriptor(&child->socket);
    close_descriptor(&child->lifeline);
    close_descriptor(&child->memory_fd);
    if (child->memory) munmap(child->memory, child->size);
    child->memory = NULL;
    child->size = 0;
}

/* A fork of the host must neither talk to its children nor keep them alive. */
static void after_fork(void) {
    for (struct child *child = children; child; child = child->next) {
        disconnect(child);
        child->pid = 0;
    }
    drop_lock();
}

/* The path is resolved on loading, before the host can change its directory. */
__attribute__((constructor)) static void on_load(void) {
    Dl_info library;
    if (dladdr(&lock, &library) && realpath(library.dli_fname, command)) strcpy(strrchr(command, '/') + 1, "sqppen");
    pthread_atfork(take_lock, drop_lock, after_fork);
}

/* Returns the first idle child, after marking it busy. If pid is not 0, only that child will do. */
static struct child *claim(pid_t pid) {
    take_lock();
    struct child *child = children;
    while (child && (child->busy || (pid && child->pid != pid))) child = child->next;
    if (child) child->busy = true;
    drop_lock();
    return child;
}

__attribute__((destructor)) static void on_unload(void) {
    for (struct child *child; (child = claim(0));) child_end(child, NULL);
}

/* Moves a new descriptor above the child's, and above any standard stream that the host has closed. */
static int set_aside(int fd) {
    if (fd < 0) return -1;
    int moved = fcntl(fd, F_DUPFD_CLOEXEC, MEMORY_FD + 1), error = errno;
    close(fd);
    errno = error;
    return moved;
}

static bool open_pair(int *ours, int *theirs) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0) return false;
    *ours = set_aside(pair[0]);
    *theirs = set_aside(pair[1]);
    return *ours >= 0 && *theirs >= 0;
}

/* Opens memory that has no name, so that no third process can open it. */
static int open_memory(void) {
#ifdef __linux__
    return set_aside(memfd_create("sqppen", MFD_CLOEXEC));
#else
    /* On macOS, the memory of shm_open cannot grow. */
    char path[PATH_MAX];
    const char *folder = getenv("TMPDIR");
    snprintf(path, sizeof path, "%s/sqppen-XXXXXX", folder && *folder ? folder : "/tmp");
    int fd = mkstemp(path);
    if (fd >= 0) unlink(path);
    return set_aside(fd);
#endif
}

/* Starts the command, in a process group of its own so that Ctrl-C reaches only the host. Returns an errno. */
static int spawn(struct child *child, int socket, int lifeline) {
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t none;
    sigemptyset(&none);
    int error = posix_spawn_file_actions_init(&actions);
    if (error) return error;
    if (!(error = posix_spawnattr_init(&attributes))) {
        char *arguments[] = {command, CHILD_FLAG, NULL};
        if (!(error = posix_spawn_file_actions_adddup2(&actions, lifeline, LIFELINE_FD)) &&
            !(error = posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0)) &&
            !(error = posix_spawn_file_actions_adddup2(&actions, socket, SOCKET_FD)) &&
            !(error = posix_spawn_file_actions_adddup2(&actions, child->memory_fd, MEMORY_FD)) &&
            !(error = posix_spawnattr_setsigmask(&attributes, &none)) &&
            !(error = posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETPGROUP)))
            error = posix_spawn(&child->pid, command, &actions, &attributes, arguments, environ);
        posix_spawnattr_destroy(&attributes);
    }
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

/* Connects and starts a child, and lists it. Returns an errno. */
static int launch(struct child *child) {
    const struct timeval wait = {.tv_usec = WAIT_MICROSECONDS};
    int socket = -1, lifeline = -1;
    take_lock();
    bool connected = open_pair(&child->socket, &socket) && open_pair(&child->lifeline, &lifeline) &&
                     (child->memory_fd = open_memory()) >= 0 &&
                     setsockopt(child->socket, SOL_SOCKET, SO_RCVTIMEO, &wait, sizeof wait) == 0;
    int error = connected ? spawn(child, socket, lifeline) : errno;
    if (error) child->pid = 0;
    close_descriptor(&socket);
    close_descriptor(&lifeline);
    child->next = children;
    children = child;
    drop_lock();
    return error;
}

static time_t seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec;
}

/* The greeting is read at one go, since another program may write less than a message and then fall silent. */
static bool greets(struct child *child) {
    struct message greeting;
    ssize_t got;
    time_t deadline = seconds() + GREETING_SECONDS;
    do got = recv(child->socket, &greeting, sizeof greeting, 0);
    while (got < 0 && (errno == EINTR || errno == EAGAIN) && seconds() < deadline);
    return got == (ssize_t)sizeof greeting && greeting.kind == GREETING && greeting.value == PROTOCOL;
}

static struct child *start(char *cause) {
    struct child *child = malloc(sizeof *child);
    if (!child) {
        snprintf(cause, CAUSE_SIZE, "out of memory");
        return NULL;
    }
    *child = (struct child){.busy = true, .socket = -1, .lifeline = -1, .memory_fd = -1};
    int error = launch(child);
    if (error)
        snprintf(cause, CAUSE_SIZE, "cannot run %s: %s%s", command, strerror(error),
                 error == ENOENT ? "; the sqppen command must lie beside the library" : "");
    else if (!greets(child))
        snprintf(cause, CAUSE_SIZE, "%s does not answer as the sqppen command of this library does; "
                 "install the two from one build", command);
    else
        return child;
    child_end(child, NULL);
    return NULL;
}

/* An idle child has nothing to say, so any event on its socket is its end. */
static bool is_alive(const struct child *child) {
    struct pollfd event = {.fd = child->socket, .events = POLLIN};
    return child->pid && poll(&event, 1, 0) == 0;
}

struct child *child_borrow(pid_t preferred, char *cause) {
    for (struct child *child; (child = claim(preferred)) || (child = claim(0)); child_end(child, NULL))
        if (is_alive(child)) return child;
    return start(cause);
}

void child_return(struct child *child) {
    int idle = 0;
    take_lock();
    for (const struct child *other = children; other; other = other->next) idle += !other->busy;
    child->busy = idle >= MAX_IDLE;
    drop_lock();
    if (idle >= MAX_IDLE) child_end(child, NULL);
}

void child_trim(pid_t pid) {
    struct child *child = pid ? claim(pid) : NULL;
    if (child && child->size >= LARGE_BYTES)
        child_end(child, NULL);
    else if (child)
        child_return(child);
}

/* Kills and reaps a process, and says whether its status is known. A host that reaps every child may have done so
 * already, and the number may then be a stranger's: so it is signalled only while waitpid knows it. */
static bool reap(pid_t pid, int *status) {
    pid_t reaped = waitpid(pid, status, WNOHANG);
    if (reaped != 0) return reaped == pid;
    kill(pid, SIGKILL);
    do reaped = waitpid(pid, status, 0);
    while (reaped < 0 && errno == EINTR);
    return reaped == pid;
}

void child_end(struct child *child, char *cause) {
    pid_t pid = child->pid;
    int status = 0;
    bool known = pid && reap(pid, &status);
    take_lock();
    struct child **link = &children;
    while (*link != child) link = &(*link)->next;
    *link = child->next;
    disconnect(child);
    drop_lock();
    free(child);

    if (!cause) return;
    if (!pid)
        snprintf(cause, CAUSE_SIZE, "a solve cannot go on in a fork of the process that began it");
    else if (known && WIFSIGNALED(status))
        snprintf(cause, CAUSE_SIZE, "%s was ended by signal %d%s", command, WTERMSIG(status),
                 WTERMSIG(status) == SIGKILL ? ", as when memory runs out" : "");
    else if (known)
        snprintf(cause, CAUSE_SIZE, "%s ended with status %d", command, WEXITSTATUS(status));
    else
        snprintf(cause, CAUSE_SIZE, "%s ended unexpectedly", command);
}

bool child_reserve(struct child *child, size_t size, char *cause) {
    if (size <= child->size) return true;
    struct rlimit limit;
    void *memory = MAP_FAILED;
    take_lock();
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur < size)
        errno = EFBIG; /* ftruncate would end the host with SIGXFSZ */
    else if (ftruncate(child->memory_fd, (off_t)size) == 0)
        memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, child->memory_fd, 0);
    if (memory == MAP_FAILED) {
        snprintf(cause, CAUSE_SIZE, "cannot share %zu bytes of memory: %s", size, strerror(errno));
    } else {
        if (child->memory) munmap(child->memory, child->size);
        child->memory = memory;
        child->size = size;
    }
    drop_lock();
    return memory != MAP_FAILED;
}

static bool write_all(struct child *child, const void *data, size_t length) {
    for (size_t done = 0; done < length;) {
        ssize_t sent = send(child->socket, (const char *)data + done, length - done, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR) return false;
        if (sent > 0) done += (size_t)sent;
    }
    return true;
}

bool child_send(struct child *child, struct message message, const char *text) {
    return write_all(child, &message, sizeof message) && write_all(child, text, message.length);
}

bool child_read(struct child *child, void *text, size_t length) {
    for (size_t done = 0; done < length;) {
        ssize_t got = recv(child->socket, (char *)text + done, length - done, 0);
        if (got == 0 || (got < 0 && errno != EINTR && errno != EAGAIN)) return false;
        if (got > 0) done += (size_t)got;
    }
    return true;
}

bool child_receive(struct child *child, struct message *message) {
    ssize_t got = recv(child->socket, message, sizeof *message, 0);
    if (got < 0 && (errno == EINTR || errno == EAGAIN)) {
        *message = (struct message){.kind = WAITING};
        return true;
    }
    return got > 0 && child_read(child, (char *)message + got, sizeof *message - (size_t)got) &&
           message->kind > GREETING && message->kind < WAITING && message->length <= MAX_TEXT;
}
