MODULE_TOPDIR = ../..

PGM = v.building.assess

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
