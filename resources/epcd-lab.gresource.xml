<?xml version="1.0" encoding="UTF-8"?>
<gresources>
  <gresource prefix="/org/epcdlab/EpcdLab">
    <file>style.css</file>
    <file alias="icons/scalable/apps/org.epcdlab.EpcdLab.svg">icons/org.epcdlab.EpcdLab.svg</file>
    <file>acquire-page.ui</file>
    <file>align-page.ui</file>
    <file>connect-page.ui</file>
    <file>cross-check-dialog.ui</file>
    <file>monitor-card.ui</file>
    <file>plan-page.ui</file>
    <file>profile-dialog.ui</file>
    <file>sidebar.ui</file>
    <file>tile.ui</file>
    <file>window.ui</file>
  </gresource>
</gresources>
