#include "ui/tile.h"

struct _EpcdTile {
    GtkBox parent;
    GtkLabel *title;
    GtkLabel *remark;
    GtkLabel *figure;
    GtkLabel *unit;
    GtkLabel *detail;
};

G_DEFINE_FINAL_TYPE(EpcdTile, epcd_tile, GTK_TYPE_BOX)

EpcdTile *epcd_tile_new(const char *title_markup, const char *size_class)
{
    EpcdTile *self = g_object_new(EPCD_TYPE_TILE, NULL);
    gtk_label_set_markup(self->title, title_markup);
    if (size_class != NULL)
        gtk_style_context_add_class(gtk_widget_get_style_context(GTK_WIDGET(self)), size_class);
    return self;
}

void epcd_tile_set_figure(EpcdTile *self, const char *figure, const char *unit, const char *detail)
{
    epcd_label_set(self->figure, figure);
    epcd_label_set(self->unit, unit);
    epcd_label_set(self->detail, detail);
}

void epcd_tile_set_remark(EpcdTile *self, const char *remark, EpcdTone tone)
{
    epcd_label_set(self->remark, remark);
    epcd_style_set_tone(self->remark, tone);
}

static void epcd_tile_class_init(EpcdTileClass *klass)
{
    GtkWidgetClass *widget_class = GTK_WIDGET_CLASS(klass);
    gtk_widget_class_set_template_from_resource(widget_class, EPCD_RESOURCE_PATH "/tile.ui");
    gtk_widget_class_bind_template_child(widget_class, EpcdTile, title);
    gtk_widget_class_bind_template_child(widget_class, EpcdTile, remark);
    gtk_widget_class_bind_template_child(widget_class, EpcdTile, figure);
    gtk_widget_class_bind_template_child(widget_class, EpcdTile, unit);
    gtk_widget_class_bind_template_child(widget_class, EpcdTile, detail);
}

static void epcd_tile_init(EpcdTile *self)
{
    gtk_widget_init_template(GTK_WIDGET(self));
}
