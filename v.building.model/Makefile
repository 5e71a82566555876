MODULE_TOPDIR = ../..

PGM = v.building.model

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
