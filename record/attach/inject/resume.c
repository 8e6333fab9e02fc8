#include "record/attach/inject/resume.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/rseq.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "base/proc.h"
#include "record/attach/inject/stub.h"

enum { RED_ZONE_BYTES = 128, STACK_ALIGNMENT = 16 };
enum { GET_RSEQ_CONFIGURATION = 0x420f, EPOLL_PWAIT2 = 441, MAX_VECTORS = IOV_MAX };
enum { NS_PER_S = 1000000000, NS_PER_MS = 1000000 };

/* What a finishing call keeps on the stack. A list of buffers may follow. */
struct finish_data {
    struct finish_frame frame;
    union {
        struct {
            struct timespec timeout;
            struct pollfd poll;
        };
        struct msghdr message;
    };
};

struct finish {
    const char *routine;
    struct registers registers;
    uint64_t address; /* of `data` in the target */
    size_t vector_count;
    struct finish_data data;
    struct iovec vectors[MAX_VECTORS];
};

static bool is_receive(int64_t call)
{
    return call == SYS_read || call == SYS_readv || call == SYS_recvfrom || call == SYS_recvmsg ||
           call == SYS_recvmmsg || call == SYS_accept || call == SYS_accept4;
}

static bool is_send(int64_t call)
{
    return call == SYS_write || call == SYS_writev || call == SYS_sendto || call == SYS_sendmsg ||
           call == SYS_sendmmsg || call == SYS_sendfile || call == SYS_connect;
}

static bool counts_milliseconds(int64_t call)
{
#ifdef SYS_epoll_wait
    if (call == SYS_epoll_wait)
        return true;
#endif
    return call == SYS_epoll_pwait;
}

/* The argument that points to a relative timeout, or NULL. */
static uint64_t *timespec_argument(struct registers *values)
{
    switch (values->call) {
    case SYS_rt_sigtimedwait:
        return &values->arguments[2];
    case SYS_semtimedop:
    case EPOLL_PWAIT2:
        return &values->arguments[3];
    case SYS_io_getevents:
        return &values->arguments[4];
    default:
        return NULL;
    }
}

/* Calls that have done nothing when they fail with EINTR; close(), for one, has. */
static bool may_repeat(struct registers *values)
{
    int64_t call = values->call;
    return is_receive(call) || is_send(call) || counts_milliseconds(call) ||
           timespec_argument(values) || call == SYS_semop || call == SYS_io_uring_enter ||
           call == SYS_splice;
}

/* Preemption inside a restartable sequence must abort it, but the kernel would no longer see that
 * the thread was in one. */
static void abort_sequence(struct stopped_thread *thread)
{
    struct {
        uint64_t area;
        uint32_t bytes, signature, flags, padding;
    } rseq = {0};
    uint64_t current = 0;
    struct rseq_cs sequence;
    tracee_request(GET_RSEQ_CONFIGURATION, thread->tid, sizeof rseq, (uintptr_t)&rseq);
    if (rseq.area &&
        tracee_read(thread->tid, rseq.area + offsetof(struct rseq, rseq_cs), &current, 8) &&
        current && tracee_read(thread->tid, current, &sequence, sizeof sequence) &&
        thread->registers.pc - sequence.start_ip < sequence.post_commit_offset)
        thread->registers.pc = sequence.abort_ip;
}

bool capture_thread(struct stopped_thread *thread)
{
    struct registers *values = &thread->registers;
    if (!registers_capture(thread->process, thread->tid, thread->foreseen, values))
        return false;
    thread->cut_short = values->result == -EINTR && may_repeat(values);
    if (thread->cut_short) {
        /* It still gives EINTR if one of the target's own handlers is due. */
        values->result = -RESTART_NO_HANDLER;
        return registers_write(thread->tid, values);
    }
    abort_sequence(thread);
    return true;
}

static struct timespec time_left(const struct stopped_thread *thread, struct timespec timeout)
{
    uint64_t waited = monotonic_ns() - thread->asleep_since;
    timeout.tv_sec -= (time_t)(waited / NS_PER_S);
    timeout.tv_nsec -= (long)(waited % NS_PER_S);
    if (timeout.tv_nsec < 0) {
        timeout.tv_nsec += NS_PER_S;
        timeout.tv_sec--;
    }
    if (timeout.tv_sec < 0)
        return (struct timespec){0};
    return timeout;
}

static void place_data(struct finish *finish)
{
    size_t bytes = sizeof finish->data + finish->vector_count * sizeof *finish->vectors;
    finish->address =
        (finish->registers.stack_pointer - RED_ZONE_BYTES - bytes) & -(uint64_t)STACK_ALIGNMENT;
}

static bool shorten_timeout(const struct stopped_thread *thread, struct finish *finish)
{
    struct registers *values = &finish->registers;
    finish->routine = stub_finish_call;
    if (counts_milliseconds(values->call)) {
        int timeout = (int)values->arguments[3];
        uint64_t waited = (monotonic_ns() - thread->asleep_since) / NS_PER_MS;
        values->arguments[3] = waited < (uint64_t)timeout ? timeout - waited : 0;
        return timeout > 0;
    }
    struct timespec timeout;
    uint64_t *argument = timespec_argument(values);
    if (!argument || !*argument || !tracee_read(thread->tid, *argument, &timeout, sizeof timeout))
        return false;
    finish->data.timeout = time_left(thread, timeout);
    *argument = finish->address + offsetof(struct finish_data, timeout);
    return true;
}

static bool socket_timeout(pid_t pid, int fd, int option, struct timeval *timeout)
{
    int process = (int)syscall(SYS_pidfd_open, pid, 0);
    if (process < 0)
        return false;
    int copy = (int)syscall(SYS_pidfd_getfd, process, fd, 0);
    close(process);
    if (copy < 0)
        return false;
    socklen_t bytes = sizeof *timeout;
    bool known = getsockopt(copy, SOL_SOCKET, option, timeout, &bytes) == 0;
    close(copy);
    return known && (timeout->tv_sec || timeout->tv_usec);
}

static bool wait_for_socket(const struct stopped_thread *thread, struct finish *finish)
{
    struct registers *values = &finish->registers;
    int64_t call = values->call;
    int fd = (int)values->arguments[0];
    struct timeval timeout;
    if ((!is_receive(call) && !is_send(call)) ||
        !socket_timeout(thread->pid, fd, is_send(call) ? SO_SNDTIMEO : SO_RCVTIMEO, &timeout))
        return false;
    finish->routine = stub_finish_wait;
    finish->data.frame.value = call == SYS_connect ? -EINPROGRESS : -EAGAIN;
    finish->data.poll = (struct pollfd){.fd = fd, .events = is_send(call) ? POLLOUT : POLLIN};
    finish->data.timeout =
        time_left(thread, (struct timespec){timeout.tv_sec, timeout.tv_usec * 1000});
    values->call = SYS_ppoll;
    values->arguments[0] = finish->address + offsetof(struct finish_data, poll);
    values->arguments[1] = 1;
    values->arguments[2] = finish->address + offsetof(struct finish_data, timeout);
    values->arguments[3] = 0;
    return true;
}

/* A pipe, socket or terminal in blocking mode, which takes all the data unless interrupted. */
static bool is_blocking_stream(const struct stopped_thread *thread, int fd)
{
    char path[64], text[256];
    struct stat file;
    snprintf(path, sizeof path, "task/%d/fd/%d", thread->tid, fd);
    if (fstatat(thread->process, path, &file, 0) != 0 || S_ISREG(file.st_mode) ||
        S_ISBLK(file.st_mode))
        return false;
    snprintf(path, sizeof path, "fdinfo/%d", fd);
    return mrc_proc_read_thread(thread->process, thread->tid, path, text, sizeof text) > 0 &&
           !(mrc_status_number(text, "flags", 8) & O_NONBLOCK);
}

/* Copies the buffers that remain after `done` bytes; false if there are none. */
static bool skip_vectors(pid_t tid, uint64_t address, size_t count, uint64_t done,
                         struct finish *finish)
{
    struct iovec *vectors = finish->vectors;
    if (count > MAX_VECTORS || !tracee_read(tid, address, vectors, count * sizeof *vectors))
        return false;
    size_t first = 0;
    while (first < count && done >= vectors[first].iov_len)
        done -= vectors[first++].iov_len;
    if (first == count)
        return false;
    vectors[first].iov_base = (char *)vectors[first].iov_base + done;
    vectors[first].iov_len -= done;
    finish->vector_count = count - first;
    memmove(vectors, vectors + first, finish->vector_count * sizeof *vectors);
    place_data(finish);
    return true;
}

static bool skip_in_message(pid_t tid, uint64_t done, struct finish *finish)
{
    struct msghdr *message = &finish->data.message;
    if (!tracee_read(tid, finish->registers.arguments[1], message, sizeof *message) ||
        !skip_vectors(tid, (uintptr_t)message->msg_iov, message->msg_iovlen, done, finish))
        return false;
    /* The address and the ancillary data went with the first part. */
    *message = (struct msghdr){.msg_iov = (void *)(finish->address + sizeof finish->data),
                               .msg_iovlen = finish->vector_count};
    finish->registers.arguments[1] = finish->address + offsetof(struct finish_data, message);
    return true;
}

static bool skip_moved_bytes(pid_t tid, uint64_t done, struct finish *finish)
{
    struct registers *values = &finish->registers;
    int64_t call = values->call;
    if (call == SYS_sendmsg)
        return !(values->arguments[2] & MSG_DONTWAIT) && skip_in_message(tid, done, finish);
    if (call == SYS_writev) {
        if (!skip_vectors(tid, values->arguments[1], values->arguments[2], done, finish))
            return false;
        values->arguments[1] = finish->address + sizeof finish->data;
        values->arguments[2] = finish->vector_count;
        return true;
    }
    uint64_t waiting = values->arguments[3] & (MSG_DONTWAIT | MSG_WAITALL | MSG_PEEK);
    bool wants_all = call == SYS_write || (call == SYS_sendto && !(waiting & MSG_DONTWAIT)) ||
                     (call == SYS_recvfrom && waiting == MSG_WAITALL);
    if (!wants_all || done >= values->arguments[2])
        return false;
    values->arguments[1] += done;
    values->arguments[2] -= done;
    return true;
}

static bool finish_transfer(const struct stopped_thread *thread, struct finish *finish)
{
    const struct registers *values = &thread->registers;
    finish->routine = stub_finish_transfer;
    finish->data.frame.value = values->result;
    return values->result > 0 && values->has_returned &&
           skip_moved_bytes(thread->tid, (uint64_t)values->result, finish) &&
           is_blocking_stream(thread, (int)values->arguments[0]);
}

struct registers plan_resumption(const struct stopped_thread *thread, uint64_t stub)
{
    const struct registers *own = &thread->registers;
    struct finish finish = {
        .registers = *own,
        .data.frame = {.number = (uint64_t)own->call,
                       .pc = own->pc,
                       .stack_pointer = own->stack_pointer},
    };
    memcpy(finish.data.frame.arguments, own->arguments, sizeof finish.data.frame.arguments);
    place_data(&finish);
    bool planned = thread->cut_short
                       ? wait_for_socket(thread, &finish) || shorten_timeout(thread, &finish)
                       : finish_transfer(thread, &finish);
    size_t bytes = sizeof finish.data + finish.vector_count * sizeof *finish.vectors;
    if (!stub || !planned || !stub_complete_finish(thread->tid, own, &finish.data.frame) ||
        !tracee_write(thread->tid, finish.address, (char *)&finish + offsetof(struct finish, data),
                      bytes))
        return *own;
    finish.registers.stack_pointer = finish.address;
    finish.registers.pc = stub + stub_offset(finish.routine) + machine_traits.call_bytes;
    finish.registers.result = -RESTART_NO_HANDLER;
    return finish.registers;
}
