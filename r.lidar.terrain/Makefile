MODULE_TOPDIR = ../..

PGM = r.lidar.terrain

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
