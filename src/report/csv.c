#include "src/report/csv.h"

/* A spreadsheet set to semicolons or tabs does not see our quotes, so for it a cell can also begin
 * within the text. Wherever one could, an apostrophe goes before a formula's first sign. */
static void append_text(GString *csv, const char *text)
{
    bool at_cell_start = true;
    g_string_append_c(csv, '"');
    for (const char *place = text; *place != '\0'; place = g_utf8_next_char(place)) {
        const gunichar character = g_utf8_get_char(place);
        if (at_cell_start && strchr("=+-@", *place) != NULL)
            g_string_append_c(csv, '\'');
        if (character == '"')
            g_string_append_c(csv, '"');
        g_string_append_unichar(csv, character);
        const bool is_skipped = character == '"' || !g_unichar_isgraph(character);
        at_cell_start = strchr(";\t\r\n", *place) != NULL || (at_cell_start && is_skipped);
    }
    g_string_append_c(csv, '"');
}

static void append_row(GString *csv, const char *field, JsonNode *node)
{
    const GType type = JSON_NODE_HOLDS_VALUE(node) ? json_node_get_value_type(node) : G_TYPE_NONE;
    g_string_append_printf(csv, "%s,", field);
    if (type == G_TYPE_STRING)
        append_text(csv, json_node_get_string(node));
    else if (type == G_TYPE_DOUBLE)
        epcd_json_write_double(csv, json_node_get_double(node));
    else if (type == G_TYPE_INT64)
        g_string_append_printf(csv, "%" G_GINT64_FORMAT, json_node_get_int(node));
    else if (type == G_TYPE_BOOLEAN)
        g_string_append(csv, json_node_get_boolean(node) ? "true" : "false");
    g_string_append(csv, "\r\n");
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as our own objects. */
static void append_node(GString *csv, const char *field, JsonNode *node)
{
    if (JSON_NODE_HOLDS_OBJECT(node)) {
        JsonObject *object = json_node_get_object(node);
        g_autoptr(GList) names = json_object_get_members(object);
        for (const GList *name = names; name != NULL; name = name->next) {
            g_autofree char *inner =
                g_strconcat(field, field[0] != '\0' ? "." : "", name->data, NULL);
            append_node(csv, inner, json_object_get_member(object, name->data));
        }
    } else if (JSON_NODE_HOLDS_ARRAY(node)) {
        JsonArray *array = json_node_get_array(node);
        for (guint i = 0; i < json_array_get_length(array); i++) {
            g_autofree char *inner = g_strdup_printf("%s.%u", field, i);
            append_node(csv, inner, json_array_get_element(array, i));
        }
    } else {
        append_row(csv, field, node);
    }
}

char *epcd_csv_finish(JsonBuilder *json)
{
    g_autoptr(JsonNode) root = json_builder_get_root(json_builder_end_object(json));
    GString *csv = g_string_new("field,value\r\n");
    append_node(csv, "", root);
    return g_string_free(csv, false);
}
