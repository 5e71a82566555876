MODULE_TOPDIR = ../..

PGM = v.building.outline

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
