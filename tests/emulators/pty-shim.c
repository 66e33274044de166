/* Preloaded into tests, so that the real libserialport opens a pty. It wants an entry in sysfs
 * and modem lines, and a pty has neither. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/types.h>

#define PTY_IN_SYSFS "/sys/class/tty/pts/"

static bool is_pty_entry(const char *path)
{
    return strncmp(path, PTY_IN_SYSFS, strlen(PTY_IN_SYSFS)) == 0;
}

/* Debian's build calls this, not lstat(). */
int __lxstat(int version, const char *path, struct stat *status)
{
    (void)version;
    if (!is_pty_entry(path))
        return lstat(path, status);
    *status = (struct stat){.st_mode = S_IFLNK};
    return 0;
}

ssize_t readlink(const char *path, char *target, size_t size)
{
    static const char virtual_device[] = "../../devices/virtual/tty/pts";
    ssize_t (*real)(const char *, char *, size_t) = dlsym(RTLD_NEXT, "readlink");
    if (!is_pty_entry(path) || size < sizeof virtual_device)
        return real(path, target, size);
    memcpy(target, virtual_device, sizeof virtual_device);
    return sizeof virtual_device - 1;
}

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    int (*real)(int, unsigned long, ...) = dlsym(RTLD_NEXT, "ioctl");
    const int result = real(fd, request, argument);
    if (result == 0 || errno != ENOTTY ||
        (request != TIOCMGET && request != TIOCMBIS && request != TIOCMBIC))
        return result;
    if (request == TIOCMGET)
        *(int *)argument = 0;
    return 0;
}
