MODULE_TOPDIR = ../..

# With "override", g.extension does not see the module; tools/register_addon.py says why.
override PGM = v.building.changes

include $(MODULE_TOPDIR)/include/Make/Script.make
include ../offline.mk

default: script
