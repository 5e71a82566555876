MODULE_TOPDIR = ../..

PGM = v.lidar.stats

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
