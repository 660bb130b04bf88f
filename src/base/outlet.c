#include "base/outlet.h"

#include "base/system.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_LINKS 40

size_t directory_length(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash != NULL ? (size_t)(slash - path) + 1 : 0;
}

static outlet_kind kind_of_descriptor(int fd) {
    struct stat st;
    if (fstat(fd, &st) != 0 || !(S_ISREG(st.st_mode) || S_ISBLK(st.st_mode))) {
        return OUTLET_AT_END;
    }
    bool at_end = (fcntl(fd, F_GETFL) & O_APPEND) != 0 || lseek(fd, 0, SEEK_CUR) >= st.st_size;
    return at_end && S_ISREG(st.st_mode) ? OUTLET_AT_END : OUTLET_INSIDE;
}

/* For a name in a folder of descriptors, however that is spelt. */
static outlet descriptor_named(const char *path) {
    const char *name = path + directory_length(path);
    char folder[PATH_MAX];
    if (*name == 0 || strlen(name) > 9 || name[strspn(name, "0123456789")] != 0) {
        return (outlet){0};
    }
    (void)snprintf(folder, sizeof folder, "%.*s.", (int)(name - path), path);
    descriptor_owner owner = system_descriptors_in(folder);
    if (owner == NO_PROCESS) {
        return (outlet){0};
    }
    int fd = (int)strtol(name, NULL, 10);
    return (outlet){.kind = owner == THIS_PROCESS ? kind_of_descriptor(fd) : OUTLET_BY_NAME,
                    .fd = fd};
}

/* Replaces the name of a link by that of its target. */
static bool follow(char path[PATH_MAX]) {
    char target[PATH_MAX];
    ssize_t size = readlink(path, target, sizeof target);
    size_t kept = size > 0 && target[0] != '/' ? directory_length(path) : 0;
    if (size <= 0 || kept + (size_t)size >= PATH_MAX) {
        return false;
    }
    memcpy(path + kept, target, (size_t)size);
    path[kept + (size_t)size] = 0;
    return true;
}

outlet outlet_at(const char *path) {
    char name[PATH_MAX];
    bool more = (size_t)snprintf(name, sizeof name, "%s", path) < sizeof name;
    for (int links = 0; more && links < MAX_LINKS; links++, more = follow(name)) {
        outlet found = descriptor_named(name);
        if (found.kind != NO_OUTLET) {
            found.linked = links > 0;
            return found;
        }
    }
    struct stat st;
    bool flows = stat(path, &st) == 0 && (S_ISCHR(st.st_mode) || S_ISFIFO(st.st_mode));
    return (outlet){.kind = flows ? OUTLET_BY_NAME : NO_OUTLET};
}

static bool write_all(int fd, span data) {
    for (size_t done = 0; done < data.size;) {
        ssize_t put = write(fd, data.data + done, data.size - done);
        if (put < 0 && errno == EAGAIN) {
            (void)poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
        } else if (put < 0 && errno != EINTR) {
            return false;
        }
        done += put > 0 ? (size_t)put : 0;
    }
    return true;
}

mlss_status outlet_write(const outlet *o, const char *path, span data) {
    bool by_name = o->kind == OUTLET_BY_NAME;
    int fd = by_name ? open(path, O_WRONLY | O_APPEND | O_CLOEXEC | O_NOCTTY) : o->fd;
    bool good = fd >= 0 && write_all(fd, data) &&
                (o->kind != OUTLET_INSIDE || ftruncate(fd, lseek(fd, 0, SEEK_CUR)) == 0);
    mlss_status status = good ? MLSS_OK : fail_errno("cannot write %s", path);
    if (by_name && fd >= 0) {
        (void)close(fd);
    }
    return status;
}
