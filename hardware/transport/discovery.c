#include "hardware/transport/discovery.h"

#include <glib/gi18n.h>
#include <libserialport.h>
#include <string.h>

#include "hardware/transport/node.h"

#define VENDOR_FTDI 0x0403
#define VENDOR_THORLABS 0x1313
#define PRODUCT_APT 0xFAF0

static bool mentions(const char *text, const char *word)
{
    return text != NULL && strstr(text, word) != NULL;
}

const char *epcd_device_suggest_driver(int usb_vendor, int usb_product, const char *maker,
                                       const char *product)
{
    /* The maker has other instruments too; the driver asks this one what it is. */
    if (mentions(maker, "S-Fifteen"))
        return "tdc1";
    if (usb_vendor == VENDOR_FTDI && usb_product == PRODUCT_APT)
        return "apt";
    return usb_vendor == VENDOR_THORLABS && mentions(product, "PM1") ? "pm100" : NULL;
}

char *epcd_device_describe(const EpcdDevice *device)
{
    GString *line = g_string_new(NULL);
    g_string_printf(line, "%s: %s", device->stable_name, device->description);
    if (device->driver != NULL)
        g_string_append_printf(line, _("; probably for the driver \"%s\""), device->driver);
    if (device->problem != NULL)
        g_string_append_printf(line, "; %s", device->problem);
    return g_string_free(line, false);
}

static void device_free(gpointer data)
{
    EpcdDevice *device = data;
    g_free(device->path);
    g_free(device->stable_name);
    g_free(device->description);
    g_free(device->problem);
    g_free(device);
}

static void add_device(GPtrArray *devices, const char *path, int usb_vendor, int usb_product,
                       const char *maker, const char *product)
{
    g_autofree char *description = g_strjoin(" ", maker != NULL ? maker : "", product, NULL);
    EpcdDevice *device = g_new(EpcdDevice, 1);
    *device = (EpcdDevice){
        .path = g_strdup(path),
        .stable_name = epcd_node_stable_name(path),
        .description = g_utf8_make_valid(g_strstrip(description), -1),
        .usb_vendor = usb_vendor,
        .usb_product = usb_product,
        .driver = epcd_device_suggest_driver(usb_vendor, usb_product, maker, product),
        .problem = epcd_node_permission_advice(path),
    };
    g_ptr_array_add(devices, device);
}

/* Of the USB device above a usbtmc interface; "" if there is none. */
static char *usb_attribute(const char *node_name, const char *attribute)
{
    g_autofree char *path =
        g_build_filename("/sys/class/usbmisc", node_name, "device", "..", attribute, NULL);
    char *text = NULL;
    return g_file_get_contents(path, &text, NULL, NULL) ? g_strstrip(text) : g_strdup("");
}

static void add_usbtmc(GPtrArray *devices)
{
    g_autoptr(GDir) nodes = g_dir_open("/dev", 0, NULL);
    for (const char *name = NULL; nodes != NULL && (name = g_dir_read_name(nodes)) != NULL;) {
        if (!g_regex_match_simple("^usbtmc[0-9]+$", name, 0, 0))
            continue;
        g_autofree char *path = g_build_filename("/dev", name, NULL);
        g_autofree char *vendor = usb_attribute(name, "idVendor");
        g_autofree char *product_id = usb_attribute(name, "idProduct");
        g_autofree char *maker = usb_attribute(name, "manufacturer");
        g_autofree char *product = usb_attribute(name, "product");
        add_device(devices, path, (int)g_ascii_strtoll(vendor, NULL, 16),
                   (int)g_ascii_strtoll(product_id, NULL, 16), maker, product);
    }
}

/* libserialport does not say what it failed to read. A chroot or container may lack this folder. */
static void explain_failed_listing(GError **error)
{
    const char *reason = g_strerror(sp_last_error_code());
    g_autoptr(GError) unreadable = NULL;
    GDir *terminals = g_dir_open("/sys/class/tty", 0, &unreadable);
    g_clear_pointer(&terminals, g_dir_close);
    g_set_error(error, G_IO_ERROR, G_IO_ERROR_FAILED,
                _("the system's serial ports could not be listed: %s"),
                unreadable != NULL ? unreadable->message : reason);
}

GPtrArray *epcd_devices_find(GError **error)
{
    struct sp_port **ports = NULL;
    if (sp_list_ports(&ports) != SP_OK) {
        explain_failed_listing(error);
        return NULL;
    }
    GPtrArray *devices = g_ptr_array_new_with_free_func(device_free);
    for (struct sp_port **port = ports; *port != NULL; port++) {
        int vendor = 0;
        int product = 0;
        const bool on_usb = sp_get_port_usb_vid_pid(*port, &vendor, &product) == SP_OK;
        add_device(devices, sp_get_port_name(*port), vendor, product,
                   sp_get_port_usb_manufacturer(*port),
                   on_usb ? sp_get_port_usb_product(*port) : sp_get_port_description(*port));
    }
    sp_free_port_list(ports);
    add_usbtmc(devices);
    return devices;
}
