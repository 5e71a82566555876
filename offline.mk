# Included last by each Makefile, so that g.extension needs no network.
#
# The page builders of GRASS 8.4 and 8.5 ask GitHub for the history of a manual, unless the source
# and the version are unknown. The top Makefile writes the version into the installed pages.
INSTALLED_VERSION := $(GRASS_VERSION_NUMBER)
override GRASS_VERSION_NUMBER = unknown
override SOURCE_URL =
export SOURCE_URL

# With no version, the builder of Markdown pages fails. g.extension does not install those pages.
$(MDDIR)/source/$(PGM).md: $(PGM).md
	mkdir -p $(@D)
	cp $< $@
