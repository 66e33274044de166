/* A card with one figure: a title, the figure and its unit, a remark beside and a line below. */
#pragma once

#include "ui/style.h"

#define EPCD_TYPE_TILE (epcd_tile_get_type())
G_DECLARE_FINAL_TYPE(EpcdTile, epcd_tile, EPCD, TILE, GtkBox)

/* `size_class` is a style class: "hero", "large", "words", or NULL. */
EpcdTile *epcd_tile_new(const char *title_markup, const char *size_class);

void epcd_tile_set_figure(EpcdTile *self, const char *figure, const char *unit, const char *detail);
void epcd_tile_set_remark(EpcdTile *self, const char *remark, EpcdTone tone);
