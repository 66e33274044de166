/* One open device node: a serial port through libserialport, or a USBTMC node. */
#pragma once

#include "hardware/transport/port.h"

typedef struct EpcdNode EpcdNode;

/* Exclusive. Errors give the cause, and what to do about it, but not the path. */
EpcdNode *epcd_node_open(const char *path, EpcdPortSettings settings, GError **error);
void epcd_node_close(EpcdNode *node);

bool epcd_node_write(EpcdNode *node, const void *bytes, size_t length, GError **error);

/* As epcd_port_read(). */
gssize epcd_node_read(EpcdNode *node, void *bytes, size_t capacity, int timeout_ms, GError **error);

/* Why this user cannot open `path`, and which group to join; NULL if they can. */
char *epcd_node_permission_advice(const char *path);

/* A link that will lead to the same device after it is plugged in again, or else `path` itself.
 * EPCD_DEVICE_LINKS names a folder of such links beside the system's. The caller frees it. */
char *epcd_node_stable_name(const char *path);
