# The build that g.extension runs. Elsewhere, use tools/demo, tools/test or pip.

ifndef SCRIPTDIR
ifndef INST_DIR
$(error A plain make would build into the system's GRASS. Run: g.extension extension=lidar.buildings url=$(CURDIR))
endif
endif

MODULE_TOPDIR = ..
MODULES = $(patsubst %/Makefile,%,$(wildcard r.*/Makefile v.*/Makefile))
PAGES = lidar.buildings $(MODULES)
LIBRARY = $(INST_DIR)/etc/lidar.buildings

include $(MODULE_TOPDIR)/include/Make/Other.make
include offline.mk

# Dir.make would hide a module that fails.
default: $(HTMLDIR)/lidar.buildings.html
	for module in $(MODULES); do $(MAKE) -C $$module || exit 1; done

install:
	for folder in scripts etc docs/html docs/man/man1; do mkdir -p "$(INST_DIR)/$$folder"; done
	for module in $(MODULES); do $(MAKE) -C $$module install || exit 1; done
	for page in $(PAGES); do \
		sed "s/ unknown Reference/ $(INSTALLED_VERSION) Reference/" "$(HTMLDIR)/$$page.html" \
			> "$(INST_DIR)/docs/html/$$page.html" || exit 1; \
	done
	rm -rf "$(LIBRARY)"
	mkdir -p "$(LIBRARY)"
	cp -R lib/lidar_buildings "$(LIBRARY)/"
	cp -R docs "$(LIBRARY)/"
	find "$(LIBRARY)" -name __pycache__ -prune -exec rm -rf {} +
# Else each run would parse the library again, where its user cannot write to it.
	$(PYTHON) -m compileall -q "$(LIBRARY)/lidar_buildings"
	$(PYTHON) tools/register_addon.py "$(INST_DIR)"
# Without this file, g.extension 8.2 asks GitHub for it.
	test -e "$(INST_DIR)/addons_paths.json" || echo '{"tree": []}' > "$(INST_DIR)/addons_paths.json"
